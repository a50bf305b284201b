package cli

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
)

func newReplayCommand() *cobra.Command {
	var params client.ReplayParams
	var all, detach bool
	command := endpointAction(&cobra.Command{
		Use: "replay ENDPOINT", Short: "Send an endpoint the events that it missed",
		Long: "Send an endpoint the events that it missed, and follow the replay until each has been attempted.\n" +
			"The server does the work, so it continues if this command is interrupted.",
		Example: "  postrider replay $ENDPOINT --since 6h\n  postrider replay $ENDPOINT --since 2026-01-05 --all --event-types 'kyc.*'",
	}, func(in *invocation, id client.Ref) error {
		if params.Since.IsZero() {
			return errors.New("--since is required: how far back to go, such as 6h or 2026-01-05")
		}
		if all {
			params.Which = client.ReplayAll
		}
		replay, err := in.api.StartReplayByRef(in.ctx, id, params)
		if err != nil || detach {
			return show(in.printer, viewReplay)(replay, err)
		}
		return followReplay(in, replay)
	})
	addTimeRangeFlags(command, &params.Since, &params.Until)
	f := command.Flags()
	f.Var(listOf(&params.EventTypes, "types", asText), "event-types", "only these names or prefixes, comma-separated")
	f.BoolVar(&all, "all", false, "also send the events that were delivered")
	f.BoolVar(&detach, "detach", false, "start the replay and exit without waiting")
	completeFlag(command, "event-types", completeEventTypes)

	command.AddCommand(readAction(&cobra.Command{
		Use: "show REPLAY", Short: "Show a replay's progress",
		Example: "  postrider replay show $REPLAY",
	}, withID(func(in *invocation, id uuid.UUID) error {
		return show(in.printer, viewReplay)(in.api.Replay(in.ctx, id))
	})), action(&cobra.Command{
		Use: "stop REPLAY", Short: "Stop a replay, and cancel the deliveries that it has not attempted",
		Example: "  postrider replay stop $REPLAY",
	}, withID(func(in *invocation, id uuid.UUID) error {
		return in.done(in.api.StopReplay(in.ctx, id), "Replay stopped.")
	})))
	return command
}

func followReplay(in *invocation, replay client.Replay) error {
	id := replay.ID
	bar := newProgress(in.remarks, 1, "Looking for events")
	var err error
	for err == nil && replay.Status == client.ReplayRunning {
		if replay.Queued > 0 {
			attempted := replay.Queued - replay.Deliveries[client.StatusPending]
			bar.set(int64(max(attempted, 0)), int64(replay.Queued), fmt.Sprintf("%d of %d%s deliveries attempted", attempted, replay.Queued, when(replay.Scanning, "+")))
		}
		err = pause(in.ctx, pollInterval)
		if err == nil {
			replay, err = in.api.Replay(in.ctx, id)
		}
	}
	bar.clear()
	if err != nil {
		return fmt.Errorf("%w\nThe replay continues on the server: check it with postrider replay show %s, or stop it with postrider replay stop %[2]s", err, id.String()+in.orgFlag())
	}
	if err := show(in.printer, viewReplay)(replay, nil); err != nil {
		return err
	}
	if replay.Status == client.ReplayCancelled {
		return errors.New("the replay was stopped before it finished")
	}
	if missed := replay.Queued - replay.Deliveries[client.StatusSuccess]; missed > 0 {
		return fmt.Errorf("%d of %d deliveries did not succeed; see postrider deliveries list --endpoint %s%s", missed, replay.Queued, replay.EndpointID, in.orgFlag())
	}
	return nil
}

func viewReplay(p printer, r client.Replay) {
	p.fields([]field{
		{"ID", r.ID.String()},
		{"Status", string(r.Status)},
		{"Since", timeText(r.Since)},
		{"Until", timeText(r.Until)},
		{"Events scanned", strconv.Itoa(r.Scanned)},
		{"Left out", when(r.Erased > 0, counted(r.Erased, "erased event", "erased events"))},
		{"Deliveries", statusCounts(r.Deliveries)},
	})
}
