package cli

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
)

func newEventsCommand() *cobra.Command {
	showOne := readAction(&cobra.Command{
		Use: "show EVENT", Short: "Show an event with its data, its deliveries and the endpoints that it skipped",
		Example: "  postrider events show evt_1 --org cus_8841",
	}, withRef(func(in *invocation, event client.Ref) error {
		return show(in.printer, viewEventDetail)(in.api.Event(in.ctx, event))
	}))
	return group(&cobra.Command{
		Use: "events", Short: "List, search, inspect, follow, send and erase published events",
		Example: "  postrider events list --org cus_8841\n  postrider events list --all-orgs --search inv_77",
	}, newListEventsCommand(), showOne, newFollowEventsCommand(), newSendEventCommand(), newEraseEventCommand())
}

func addSearchFlags(command *cobra.Command, search, entityID *string) {
	f := command.Flags()
	f.VarP(into(search, "id", parseSearch), "search", "q", "only those with this event id, entity id or UUID of any kind")
	f.Var(into(entityID, "id", parseSearch), "entity-id", "only those about this entity")
}

func newListEventsCommand() *cobra.Command {
	var filter client.EventFilter
	var limit uint16
	command := listAction(&cobra.Command{
		Use: "list", Short: "List events, newest first",
		Example: "  postrider events list --entity-id inv_77\n  postrider events list --contains ada@example.com --since 7d",
	}, &filter.AllOrgs, func(in *invocation) error {
		rows, err := collect(in.api.Events(in.ctx, filter), int(limit))
		ownID := column[client.StoredEvent]{"OWN ID", func(e client.StoredEvent) string { return e.ExternalID }}
		org := orgColumn(filter.AllOrgs, func(e client.StoredEvent) client.Ref { return refOf(e.OrgID, e.OrgExternalID) })
		err = showList(in.printer, "ID,CREATED,EVENT TYPE,ENTITY,DELIVERIES", func(e client.StoredEvent) []string {
			return []string{e.ID.String(), timeText(e.CreatedAt), e.Type, e.EntityID, deliveriesText(e)}
		}, ownID, org)(rows, err)
		in.noteLimit(len(rows), limit)
		return err
	})
	addSearchFlags(command, &filter.Search, &filter.EntityID)
	f := command.Flags()
	f.Var(into(&filter.Contains, "text", parseSearch), "contains", "only those with this text in their data; it reads every event, so add --since")
	f.Var(into(&filter.EventType, "type", parseSearch), "event-type", "only those of this type")
	completeFlag(command, "event-type", completeEventTypes)
	addTimeRangeFlags(command, &filter.Since, &filter.Until)
	addLimitFlag(command, &limit, listLimit)
	return command
}

// deliveriesText counts an event's deliveries by status. One that was superseded does not count: its successor does.
func deliveriesText(e client.StoredEvent) string {
	if e.Filtered != "" && len(e.Deliveries) == 0 {
		return "none (" + string(e.Filtered) + ")"
	}
	counts := map[client.Status]int{}
	for _, d := range e.Deliveries {
		if !isSuperseded(d) {
			counts[d.Status]++
		}
	}
	return statusCounts(counts)
}

func newSendEventCommand() *cobra.Command {
	var wait time.Duration
	command := action(&cobra.Command{
		Use: "send EVENT ENDPOINT", Short: "Send an event to an endpoint that it skipped, and show the result",
		Example: "  postrider events send evt_1 $ENDPOINT --org cus_8841",
	}, withRef(func(in *invocation, event client.Ref) error {
		endpoint, err := parseRef(in.args[1])
		if err != nil {
			return fmt.Errorf("the id %q %w", in.args[1], err)
		}
		delivery, err := in.api.SendEvent(in.ctx, event, endpoint)
		if err != nil {
			return err
		}
		return followAttempt(in, delivery.ID, 0, wait)
	}))
	addWaitFlag(command, &wait)
	return command
}

func newEraseEventCommand() *cobra.Command {
	var sure bool
	command := action(&cobra.Command{
		Use: "erase EVENT", Short: "Erase an event's data and its receivers' responses; the records stay",
		Example: "  postrider events erase evt_1 --org cus_8841 --yes",
	}, withRef(func(in *invocation, event client.Ref) error {
		if !sure {
			return errors.New("this permanently erases the event's data and cancels its unfinished deliveries, so it can never be sent again; add --yes to confirm")
		}
		return in.done(in.api.EraseEventData(in.ctx, event), "The event's data is erased.")
	}))
	command.Flags().BoolVar(&sure, "yes", false, "confirm the erasure")
	return command
}

func viewEvent(p printer, e client.StoredEvent) {
	p.fields([]field{
		{"Event", e.ID.String()},
		{"Own id", e.ExternalID},
		{"Event type", e.Type},
		{"Entity", strings.TrimSpace(e.EntityType + " " + e.EntityID)},
		{"Organization", describeOwner(e.OrgID, e.Owner)},
		{"Channels", strings.Join(e.Channels, ", ")},
		{"Ordering key", when(e.OrderingKey != e.EntityID, e.OrderingKey)},
		{"Published", timeText(e.CreatedAt)},
		{"Deliver at", timeText(e.DeliverAt)},
		{"Data erased", timeText(e.ErasedAt)},
	})
}

func viewEventDetail(p printer, e client.EventDetail) {
	viewEvent(p, e.StoredEvent)
	if e.Filtered != "" {
		fmt.Fprintf(p.out, "\nIt went to nobody: %s.\n", escapeLine(describeFilter(e.Filtered)))
	}
	if e.ErasedAt.IsZero() {
		fmt.Fprintf(p.out, "\nData\n%s\n", indented(string(e.Data)))
	}
	if len(e.Deliveries) > 0 {
		fmt.Fprintln(p.out)
		printTable(p, "DELIVERY,ENDPOINT,STATUS,ATTEMPTS,LAST RESULT", e.Deliveries, func(d client.Delivery) []string {
			return []string{d.ID.String(), d.EndpointID.String(), statusText(d), strconv.Itoa(d.AttemptCount), lastResult(d)}
		})
	}
	if len(e.Skipped) > 0 {
		fmt.Fprintln(p.out)
		printTable(p, "SKIPPED ENDPOINT,REASON", e.Skipped, func(s client.Skip) []string {
			return []string{s.EndpointID.String(), string(s.Reason)}
		})
	}
}
