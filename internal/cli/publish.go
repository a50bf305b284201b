package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
)

func newPublishCommand() *cobra.Command {
	var event client.Event
	var data, file, key string
	command := serverAction(&cobra.Command{
		Use: "publish [TYPE]", Short: "Publish an event, or a file of them",
		Long: `Publish an event, or a file of them.

A file is JSON Lines or a JSON array of events such as {"event_type":"…","data":{…}}. Publishing
stops at a bad line. Run it again, after that or an interruption, and nothing is sent twice: an
event without an event_id gets one made from its content. For the same reason a line that was in
an earlier file is not sent again, unless each file has its own --key.`,
		Example: `  postrider publish kyc.session.approved --data '{"session_id":"s1","user_id":"u1","status":"approved"}'
  postrider publish invoice.paid --org cus_8841 --event-id evt_1 --data '{"id":"inv_77"}'
  postrider publish --file events.jsonl`,
		Args: cobra.MaximumNArgs(1), ValidArgsFunction: completeEventTypes,
	}, func(in *invocation) (err error) {
		if err := in.useOrg(); err != nil {
			return err
		}
		given := in.cmd.Flags().Changed
		switch {
		case given("key") && (key == "" || !given("file")):
			return errors.New("--key needs a value and can only be used with --file; for a single event, use --event-id")
		case given("file") && len(in.args) > 0:
			return errors.New("--file takes no TYPE, since each event in it has an event_type; for one event's data use --data @file")
		case given("file"):
			return publishFile(in, file, key)
		case len(in.args) == 0 || !given("data"):
			return errors.New("give a TYPE and --data, or --file; for example:\n" + in.cmd.Example)
		}
		event.Type = in.args[0]
		event.Data, err = readJSON("--data", data, dataOpeners, `a JSON object or array in UTF-8, such as {"id":"42"}`)
		if err != nil {
			return err
		}
		return publishEvent(in, event)
	})
	f := command.Flags()
	f.StringVarP(&data, "data", "d", "", "the event's data: a `JSON` object or array, @file, or @- for standard input")
	f.Var(into(&event.Ref, "id", parseRef), "event-id", "the event's own id or UUID; publishing the same id again creates no duplicate")
	f.Var(listOf(&event.Channels, "names", asText), "channels", "its channels, comma-separated; an endpoint with channels gets only the events that share one")
	f.StringVar(&event.Source, "source", "", "where it comes from (default: the event type's)")
	f.Var(into(&event.Timestamp, "time", parsePast), "timestamp", "when it happened (default: now)")
	f.StringVar(&event.EntityType, "entity-type", "", "the type of the entity that the event is about")
	f.StringVar(&event.EntityID, "entity-id", "", "the id of the entity that the event is about")
	f.StringVar(&event.OrderingKey, "ordering-key", "", "an ordered endpoint gets events with the same key in order (default: the entity's id)")
	f.Var(into(&event.DeliverAt, "time", parseFuture), "deliver-at", "delay delivery until this time, or for this duration")
	f.StringVarP(&file, "file", "f", "", "a `file` of events, or - for standard input")
	f.StringVar(&key, "key", "", "a `name` for this file, which makes its events distinct from equal ones in other files")
	for _, name := range []string{"data", "event-id", "channels", "source", "timestamp", "entity-type", "entity-id", "ordering-key", "deliver-at"} {
		command.MarkFlagsMutuallyExclusive("file", name)
	}
	return command
}

func publishEvent(in *invocation, event client.Event) error {
	receipt, err := in.api.Publish(in.ctx, event)
	if err != nil {
		return err
	}
	var org orgLookup
	if in.showsNotes() {
		// It is looked up only now, since the publish may have created it.
		ctx, cancel := context.WithTimeout(in.ctx, lookupTimeout)
		defer cancel()
		org = in.lookUpOrg(ctx, in.org)
		in.note("Organization: " + cmp.Or(org.label, "the token's"))
	}
	err = show(in.printer, viewReceipt)(receipt, nil)
	switch {
	case receipt.Filtered == client.FilteredUnknown:
		in.note(fmt.Sprintf("The event is held and went to nobody: its type %s is not in the catalog (%s).", event.Type, receipt.Filtered))
		if org.missing {
			in.note(heldOnOldServer)
		} else {
			in.note(heldAdvice(event.Type, in.orgFlag(), time.Now().UTC().Add(-time.Hour).Format(time.RFC3339)))
		}
	case receipt.Filtered != "":
		in.note(fmt.Sprintf("The event will not be delivered: %s (%s).", describeFilter(receipt.Filtered), receipt.Filtered))
	case len(receipt.DeliveryIDs) == 0:
		in.note("The event will not be delivered: no enabled endpoint matches it.")
	}
	return err
}

// dataOpeners are the characters with which an event's data may start.
const dataOpeners = "{["

// readJSON returns the JSON that a flag gives, or names as @file. It must start with one of openers, which form describes.
func readJSON(flag, value, openers, form string) (json.RawMessage, error) {
	text, err := textOrFile(value)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", flag, err)
	}
	var raw json.RawMessage
	err = json.Unmarshal([]byte(text), &raw)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fmt.Errorf("%s is not valid JSON at byte %d: %w%s", flag, syntax.Offset, err,
			when(!strings.Contains(text, `"`), "; did the shell remove its quotes? Use @file to read it from a file"))
	}
	if err != nil || strings.IndexByte(openers, raw[0]) < 0 || !utf8.ValidString(text) {
		return nil, fmt.Errorf("%s must be %s", flag, form)
	}
	return raw, nil
}

func describeFilter(reason client.FilterReason) string {
	switch reason {
	case client.FilteredUnknown:
		return "the event type is not in the catalog"
	case client.FilteredInternal:
		return "the event type is internal"
	case client.FilteredAudience:
		return "the organization lacks the event type's audience"
	default:
		return string(reason)
	}
}

func viewReceipt(p printer, r client.Receipt) {
	fields := []field{{"Event", r.EventID.String()}, {"Own id", r.ExternalID}}
	for _, id := range r.DeliveryIDs {
		fields = append(fields, field{"Delivery", id.String()})
	}
	p.fields(fields)
}
