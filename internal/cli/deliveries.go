package cli

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
)

const pollInterval = 250 * time.Millisecond

var statuses = []client.Status{client.StatusPending, client.StatusSuccess, client.StatusFailed, client.StatusExhausted, client.StatusCancelled}

func newDeliveriesCommand() *cobra.Command {
	showOne := readAction(&cobra.Command{
		Use: "show DELIVERY", Short: "Show a delivery with its body and every attempt",
		Example: "  postrider deliveries show $DELIVERY",
	}, withID(func(in *invocation, id uuid.UUID) error {
		return show(in.printer, viewDeliveryDetail)(in.api.Delivery(in.ctx, id))
	}))
	cancel := action(&cobra.Command{
		Use: "cancel DELIVERY", Short: "Stop a pending or failed delivery",
		Example: "  postrider deliveries cancel $DELIVERY",
	}, withID(func(in *invocation, id uuid.UUID) error {
		return show(in.printer, viewDelivery)(in.api.CancelDelivery(in.ctx, id))
	}))
	return group(&cobra.Command{
		Use: "deliveries", Short: "List, inspect, retry, resend and cancel deliveries",
		Example: "  postrider deliveries list --status failed\n  postrider deliveries tail",
	}, newListDeliveriesCommand(), showOne, newRetryCommand(), newResendCommand(), cancel, newTailCommand())
}

func addTimeRangeFlags(command *cobra.Command, since, until *time.Time) {
	command.Flags().Var(into(since, "time", parsePast), "since", "from this time, date (UTC) or duration ago, such as 2h or 7d")
	command.Flags().Var(into(until, "time", parsePast), "until", "up to this time, date (UTC) or duration ago")
}

func addFilterFlags(command *cobra.Command, filter *client.DeliveryFilter) {
	f := command.Flags()
	f.Var(into(&filter.EndpointRef, "id", parseRef), "endpoint", "only deliveries to this endpoint, by own id or UUID")
	f.Var(into(&filter.EventRef, "id", parseRef), "event", "only deliveries of this event, by own id or UUID")
	f.StringVar(&filter.EventType, "event-type", "", "only deliveries of this event `type`")
	f.Var(listOf(&filter.Statuses, "statuses", oneOf(statuses...)), "status", "only these statuses, comma-separated: pending, success, failed, exhausted or cancelled")
	addSearchFlags(command, &filter.Search, &filter.EntityID)
	completeFlag(command, "endpoint", completeEndpoints)
	completeFlag(command, "event-type", completeEventTypes)
	completeFlag(command, "status", completeWords(statuses...))
}

func newListDeliveriesCommand() *cobra.Command {
	var filter client.DeliveryFilter
	var limit uint16
	command := listAction(&cobra.Command{
		Use: "list", Short: "List deliveries, newest first",
		Example: "  postrider deliveries list --status failed,exhausted --since 24h",
	}, &filter.AllOrgs, func(in *invocation) error {
		rows, err := collect(in.api.Deliveries(in.ctx, filter), int(limit))
		entity := column[client.Delivery]{"ENTITY", func(d client.Delivery) string { return d.EntityID }}
		successor := column[client.Delivery]{"SUPERSEDED BY", func(d client.Delivery) string { return idText(d.SupersededBy) }}
		org := orgColumn(filter.AllOrgs, func(d client.Delivery) client.Ref { return refOf(d.OrgID, d.OrgExternalID) })
		err = showList(in.printer, "ID,CREATED,EVENT TYPE,STATUS,ATTEMPTS,LAST RESULT", func(d client.Delivery) []string {
			return []string{d.ID.String(), timeText(d.CreatedAt), d.EventType, string(d.Status), strconv.Itoa(d.AttemptCount), lastResult(d)}
		}, entity, successor, org)(rows, err)
		in.noteLimit(len(rows), limit)
		return err
	})
	addFilterFlags(command, &filter)
	addTimeRangeFlags(command, &filter.Since, &filter.Until)
	addLimitFlag(command, &limit, listLimit)
	return command
}

func newRetryCommand() *cobra.Command {
	var wait time.Duration
	command := action(&cobra.Command{
		Use: "retry DELIVERY", Short: "Make one more attempt now, and show the result",
		Example: "  postrider deliveries retry $DELIVERY",
	}, withID(func(in *invocation, id uuid.UUID) error {
		before, err := in.api.RetryDelivery(in.ctx, id)
		if err != nil {
			return err
		}
		return followAttempt(in, id, before.AttemptCount, wait)
	}))
	addWaitFlag(command, &wait)
	return command
}

func newResendCommand() *cobra.Command {
	var wait time.Duration
	command := action(&cobra.Command{
		Use: "resend DELIVERY", Short: "Send the event again as a new delivery, whatever became of this one, and show the result",
		Example: "  postrider deliveries resend $DELIVERY",
	}, withID(func(in *invocation, id uuid.UUID) error {
		delivery, err := in.api.ResendDelivery(in.ctx, id)
		if err != nil {
			return err
		}
		return followAttempt(in, delivery.ID, 0, wait)
	}))
	addWaitFlag(command, &wait)
	return command
}

func addWaitFlag(command *cobra.Command, wait *time.Duration) {
	command.Flags().DurationVar(wait, "wait", time.Minute, "how long to wait for the attempt; 0 requests it without waiting")
}

// followAttempt shows a delivery once it has more attempts than before, and fails unless it was delivered.
func followAttempt(in *invocation, id uuid.UUID, before int, wait time.Duration) error {
	for end := time.Now().Add(wait); ; {
		d, err := in.api.Delivery(in.ctx, id)
		if err != nil {
			return err
		}
		if d.AttemptCount <= before && time.Now().Before(end) {
			if err := pause(in.ctx, pollInterval); err != nil {
				return err
			}
			continue
		}
		err = show(in.printer, viewDeliveryDetail)(d, nil)
		switch {
		case err != nil || wait == 0 || d.Status == client.StatusSuccess:
			return err
		case d.AttemptCount <= before:
			return fmt.Errorf("the attempt did not finish within %s; it is still queued or running", wait)
		}
		return errors.New("the attempt failed: " + escapeLine(lastResult(d.Delivery)))
	}
}

func result(code int, failure string) string {
	return cmp.Or(failure, when(code != 0, "HTTP "+strconv.Itoa(code)))
}

// acknowledged is the result of a success without a status, which is a broker's.
const acknowledged = "acknowledged"

func lastResult(d client.Delivery) string {
	return cmp.Or(result(d.LastStatusCode, d.LastError), when(d.Status == client.StatusSuccess, acknowledged))
}

func isSuperseded(d client.Delivery) bool { return d.SupersededBy != uuid.Nil }

func statusText(d client.Delivery) string {
	return string(d.Status) + when(isSuperseded(d), " (superseded)")
}

func viewDelivery(p printer, d client.Delivery) {
	p.fields([]field{
		{"ID", d.ID.String()},
		{"Status", string(d.Status)},
		{"Superseded by", idText(d.SupersededBy)},
		{"Last result", lastResult(d)},
		{"Note", d.Note},
		{"Event type", d.EventType},
		{"Event", d.EventID.String()},
		{"Event's own id", d.EventExternalID},
		{"Entity", strings.TrimSpace(d.EntityType + " " + d.EntityID)},
		{"Data erased", timeText(d.ErasedAt)},
		{"Endpoint", d.EndpointID.String()},
		{"Organization", describeOwner(d.OrgID, d.Owner)},
		{"Created", timeText(d.CreatedAt)},
		{"Delivered", timeText(d.DeliveredAt)},
		{"Next attempt", timeText(d.NextAttemptAt)},
		{"Waiting for", idText(d.WaitingFor)},
		{"Replay", idText(d.ReplayID)},
		{"Workflow", d.WorkflowID},
	})
}

func viewDeliveryDetail(p printer, d client.DeliveryDetail) {
	viewDelivery(p, d.Delivery)
	if d.Payload != "" {
		fmt.Fprintf(p.out, "\nBody\n%s\n", indented(d.Payload))
	}
	for _, a := range d.Attempts {
		fmt.Fprintf(p.out, "\n%s\n", escapeLine(fmt.Sprintf("Attempt %d (%s) at %s to %s, %d ms: %s",
			a.Number, a.Trigger, timeText(a.AttemptedAt), a.URL, a.DurationMS, cmp.Or(result(a.StatusCode, a.Error), acknowledged))))
		printDetail(p, a.Note)
		if a.ResponseBody != "" {
			fmt.Fprintln(p.out, indented(a.ResponseBody))
		}
	}
}
