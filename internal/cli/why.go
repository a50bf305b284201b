package cli

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
	"github.com/postrider-dev/postrider/internal/urlmask"
)

// whyLimit is how many events have their story told by default.
const whyLimit = 5

func newWhyCommand() *cobra.Command {
	var filter client.EventFilter
	var limit uint16
	command := serverAction(&cobra.Command{
		Use: "why TEXT", Short: "Find an event, and tell what became of it at each endpoint",
		Long: "Find an event, and tell what became of it at each endpoint, with the command that fixes it.\n" +
			"TEXT is an entity's id, or the own id or UUID of an event, a delivery, an endpoint or an organization.\n" +
			"An admin or backend token searches every organization, unless --org names one.",
		Example: "  postrider why inv_77\n  postrider why inv_77 --org cus_8841 --event-type invoice.paid",
	}, func(in *invocation) error {
		text, err := parseSearch(strings.TrimSpace(in.args[0]))
		if err != nil {
			return fmt.Errorf("TEXT %w", err)
		}
		filter.Search = text
		if err := in.useOrgFlag(); err != nil {
			return err
		}
		events, err := findEvents(in, filter, int(limit))
		if err != nil {
			return err
		}
		stories := make([]client.Story, len(events))
		for i, event := range events {
			stories[i], err = in.server.ForOrg(event.OrgID).Story(in.ctx, client.RefTo(event.ID))
			if err != nil {
				return fmt.Errorf("reading the story of event %s: %w", event.ID, err)
			}
		}
		err = show(in.printer, viewStories)(stories, nil)
		in.noteLimit(len(stories), limit)
		return err
	})
	command.Flags().Var(into(&filter.EventType, "type", parseSearch), "event-type", "only events of this type")
	completeFlag(command, "event-type", completeEventTypes)
	addTimeRangeFlags(command, &filter.Since, &filter.Until)
	addLimitFlag(command, &limit, whyLimit)
	return command
}

// findEvents searches as widely as --org and the token allow. Finding nothing is an error.
func findEvents(in *invocation, filter client.EventFilter, limit int) ([]client.StoredEvent, error) {
	filter.AllOrgs = !in.confined
	events, err := collect(in.api.Events(in.ctx, filter), limit)
	problem, refused := errors.AsType[*client.Problem](err)
	if refused && filter.AllOrgs && problem.Status == http.StatusForbidden {
		filter.AllOrgs = false
		events, err = collect(in.api.Events(in.ctx, filter), limit)
	}
	if refused && problem.Code == client.CodeUnknownField {
		return nil, fmt.Errorf("the server is too old to search for events: %w", err)
	}
	if err != nil || len(events) > 0 {
		return events, err
	}
	return nil, nothingFound(in, filter)
}

func nothingFound(in *invocation, filter client.EventFilter) error {
	where := "this organization"
	orgFlag := in.orgFlag()
	if filter.AllOrgs {
		where = "any organization"
		orgFlag = " --org ORG"
	}
	narrowed := filter.EventType != "" || !filter.Since.IsZero() || !filter.Until.IsZero()
	return fmt.Errorf("no event%s in %s has %q as an id or as its entity's id; case counts.\n"+
		"It may never have been published, or have expired. Only an admin token finds one that was held back for its type.\n"+
		"%sTo look inside events' data:\n"+
		"  postrider events list --contains %s --since 7d%s",
		when(narrowed, " that fits the flags"), where, filter.Search, when(narrowed, "Try without --event-type, --since and --until. "),
		shellWord(client.Ref(filter.Search)), orgFlag)
}

func viewStories(p printer, stories []client.Story) {
	for i, story := range stories {
		if i > 0 {
			fmt.Fprint(p.out, "\n---\n\n")
		}
		viewStory(p, story)
	}
}

func viewStory(p printer, s client.Story) {
	viewEvent(p, s.Event)
	if s.Summary != "" {
		fmt.Fprintf(p.out, "\n%s\n", escapeLine(s.Summary))
	}
	if s.Fix == client.FixRegisterType {
		printDetail(p, "Fix: postrider event-types put "+shellWord(client.Ref(s.Event.Type)))
		printDetail(p, askAgain)
	}
	for _, outcome := range s.Outcomes {
		viewOutcome(p, s.Event, outcome)
	}
}

func viewOutcome(p printer, event client.StoredEvent, o client.Outcome) {
	name := when(o.EndpointName != "", fmt.Sprintf(" %q", o.EndpointName))
	endpoint := pastedRef(o.EndpointID, o.EndpointExternalID)
	place := when(o.EndpointURL != "", " at "+urlmask.URL(o.EndpointURL))
	fmt.Fprintf(p.out, "\n%s\n", escapeLine(fmt.Sprintf("%s: endpoint %s%s%s", strings.ToUpper(string(o.State)), endpoint, name, place)))
	printDetail(p, o.Summary)
	printDetail(p, o.CauseSummary)
	for _, d := range o.Deliveries {
		attempts := counted(d.AttemptCount, "attempt", "attempts")
		printDetail(p, fmt.Sprintf("Delivery %s: %s, %s", d.ID, statusText(d), attempts)+when(d.Note != "", ". "+d.Note))
	}
	command := fixCommand(event, o)
	if command == "" {
		return
	}
	printDetail(p, "Fix: "+command+" --org "+pastedRef(event.OrgID, event.OrgExternalID))
	if o.Fix == client.FixEnable || o.Fix == client.FixEdit {
		printDetail(p, askAgain)
	}
}

// askAgain follows a fix that does not send the event.
const askAgain = "That sends nothing yet: run postrider why again for the next step."

// printDetail prints an indented line, unless it is empty.
func printDetail(p printer, text string) {
	if text != "" {
		fmt.Fprintln(p.out, "  "+escapeLine(text))
	}
}

// fixCommand returns the command for an outcome's fix, without --org. It is empty if there is nothing to do.
func fixCommand(event client.StoredEvent, o client.Outcome) string {
	endpoint := pastedRef(o.EndpointID, o.EndpointExternalID)
	switch o.Fix {
	case client.FixRetry:
		return "postrider deliveries retry " + o.FixDeliveryID.String()
	case client.FixResend:
		return "postrider deliveries resend " + o.FixDeliveryID.String()
	case client.FixSend:
		return "postrider events send " + pastedRef(event.ID, event.ExternalID) + " " + endpoint
	case client.FixEnable:
		return "postrider endpoints update " + endpoint + " --enabled"
	case client.FixEdit:
		return "postrider endpoints update " + endpoint + " " + editFlag(event, o)
	default:
		return ""
	}
}

// editFlag changes the setting that keeps the event from the endpoint. What the user must fill in is in
// angle brackets, so that a shell refuses the command if it is pasted unchanged.
func editFlag(event client.StoredEvent, o client.Outcome) string {
	switch o.FixField {
	case "eventTypes":
		// The flag replaces the list, so it repeats what is there.
		types := slices.Concat(o.EndpointEventTypes, []string{event.Type})
		return "--event-types " + shellWord(client.Ref(strings.Join(types, ",")))
	case "filter", "transform":
		return "--" + o.FixField + " <CEL>"
	case "channels":
		return "--channels <CHANNELS>"
	default:
		return "<FLAGS>"
	}
}
