package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
)

const tailInterval = 500 * time.Millisecond

func newTailCommand() *cobra.Command {
	var filter client.DeliveryFilter
	var last uint8
	command := action(&cobra.Command{
		Use: "tail", Short: "Print each new delivery and each change of one, until interrupted",
		Example: "  postrider deliveries tail\n  postrider deliveries tail --status failed,exhausted --json",
	}, func(in *invocation) error {
		err := tail(in, filter, int(last))
		if in.ctx.Err() != nil {
			return nil //nolint:nilerr // an interruption is how it is meant to end
		}
		return err
	})
	addFilterFlags(command, &filter)
	command.Flags().Uint8VarP(&last, "last", "n", 10, "the `number` of earlier deliveries to start with")
	return command
}

func tail(in *invocation, filter client.DeliveryFilter, last int) error {
	w, err := startWatch(in.ctx, in.api, filter)
	if err != nil {
		return err
	}
	if last > 0 {
		earlier, err := collect(in.api.Deliveries(in.ctx, filter), last)
		if err != nil {
			return err
		}
		slices.Reverse(earlier)
		if err := printChanges(in.printer, slices.DeleteFunc(earlier, w.willReport)); err != nil {
			return err
		}
	}
	fmt.Fprintln(in.remarks, "Watching deliveries; press Ctrl-C to stop.")
	wait := tailInterval
	unavailable := false
	for {
		if err := pause(in.ctx, wait); err != nil {
			return err
		}
		began := time.Now()
		changes, err := w.poll(in.ctx)
		problem, ok := errors.AsType[*client.Problem](err)
		if in.ctx.Err() != nil || (ok && !problem.Temporary()) {
			return err
		}
		if err != nil && !unavailable {
			fmt.Fprintln(in.remarks, "The server is unavailable; retrying:", explain(err))
		}
		unavailable = err != nil
		// A slow poll means that the server is busy, so wait at least as long before the next one.
		wait = max(tailInterval, time.Since(began))
		if err := printChanges(in.printer, changes); err != nil {
			return err
		}
	}
}

func printChanges(p printer, changes []client.Delivery) (err error) {
	for _, d := range changes {
		if p.json {
			err = printJSON(p.out, d, "")
		} else {
			at := d.CreatedAt
			if d.AttemptCount > 0 {
				at = d.LastAttemptAt
			}
			line := fmt.Sprintf("%s  %s  %-9s  %s", timeText(at), d.ID, d.Status, d.EventType) +
				when(d.AttemptCount > 0, fmt.Sprintf("  attempt %d", d.AttemptCount)) + "  " + lastResult(d)
			_, err = fmt.Fprintln(p.out, escapeLine(strings.TrimSpace(line)))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
