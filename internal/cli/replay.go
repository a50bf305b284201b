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
			"The server does the work, so it goes on if this command is interrupted.",
		Example: "  postrider replay $ENDPOINT --since 6h\n  postrider replay $ENDPOINT --since 2026-01-05 --all --event-types 'kyc.*'",
	}, func(in *invocation, id uuid.UUID) error {
		if params.Since.IsZero() {
			return errors.New("--since is required: how far back to go, such as 6h or 2026-01-05")
		}
		if all {
			params.Which = client.ReplayAll
		}
		replay, err := in.api.StartReplay(in.ctx, id, params)
		if err != nil || detach {
			return show(in.printer, viewReplay)(replay, err)
		}
		return followReplay(in, replay)
	})
	addSpanFlags(command, &params.Since, &params.Until)
	f := command.Flags()
	f.Var(listOf(&params.EventTypes, "types", asText), "event-types", "only these names or prefixes, with commas between")
	f.BoolVar(&all, "all", false, "also send the events that were delivered")
	f.BoolVar(&detach, "detach", false, "start it and do not wait")
	completeFlag(command, "event-types", completeEventTypes)

	command.AddCommand(action(&cobra.Command{
		Use: "show REPLAY", Short: "Show how far a replay is",
		Example: "  postrider replay show $REPLAY",
	}, withID(func(in *invocation, id uuid.UUID) error {
		return show(in.printer, viewReplay)(in.api.Replay(in.ctx, id))
	})), action(&cobra.Command{
		Use: "stop REPLAY", Short: "Stop a replay, and cancel what it has not attempted",
		Example: "  postrider replay stop $REPLAY",
	}, withID(func(in *invocation, id uuid.UUID) error {
		return in.done(in.api.StopReplay(in.ctx, id), "The replay is stopped.")
	})))
	return command
}

func followReplay(in *invocation, replay client.Replay) error {
	id, bar := replay.ID, newProgress(in.remarks, 1, "Looking for events")
	var err error
	for err == nil && replay.Status == client.ReplayRunning {
		if attempted := replay.Queued - replay.Deliveries[client.StatusPending]; replay.Queued > 0 {
			bar.set(int64(max(attempted, 0)), int64(replay.Queued), fmt.Sprintf("%d of %d%s attempted", attempted, replay.Queued, when(replay.Scanning, "+")))
		}
		if err = pause(in.ctx, pollInterval); err == nil {
			replay, err = in.api.Replay(in.ctx, id)
		}
	}
	bar.clear()
	if err != nil {
		return fmt.Errorf("%w\nThe replay goes on: see it with postrider replay show %s, or end it with postrider replay stop %[2]s", err, id)
	}
	if err := show(in.printer, viewReplay)(replay, nil); err != nil {
		return err
	}
	if replay.Status == client.ReplayCancelled {
		return errors.New("the replay was stopped before its end")
	}
	if missed := replay.Queued - replay.Deliveries[client.StatusSuccess]; missed > 0 {
		return fmt.Errorf("%d of %d did not arrive; see postrider deliveries list --endpoint %s", missed, replay.Queued, replay.EndpointID)
	}
	return nil
}

func viewReplay(p printer, r client.Replay) {
	p.fields([]field{
		{"ID", r.ID.String()},
		{"Status", string(r.Status)},
		{"Since", timeText(r.Since)},
		{"Until", timeText(r.Until)},
		{"Events looked at", strconv.Itoa(r.Scanned)},
		{"Deliveries", statusCounts(r.Deliveries)},
	})
}
