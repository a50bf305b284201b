package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
)

func newPublishCommand() *cobra.Command {
	var event client.Event
	var data, file, key string
	command := action(&cobra.Command{
		Use: "publish [TYPE]", Short: "Publish an event, or a file of them",
		Long: `Publish an event, or a file of them.

A file is JSON Lines or a JSON array of events such as {"event_type":"…","data":{…}}. Publishing
stops at a bad line. Run it again, after that or an interruption, and nothing is sent twice: an
event without an event_id gets one made from its content. For the same reason a line that was in
an earlier file is not sent again, unless each file has its own --key.`,
		Example: `  postrider publish kyc.session.approved --data '{"session_id":"s1","user_id":"u1","status":"approved"}'
  postrider publish --file events.jsonl`,
		Args: cobra.MaximumNArgs(1), ValidArgsFunction: completeEventTypes,
	}, func(in *invocation) (err error) {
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
		event.Data, err = readObject("--data", data)
		if err != nil {
			return err
		}
		return show(in.printer, viewReceipt)(in.api.Publish(in.ctx, event))
	})
	f := command.Flags()
	f.StringVarP(&data, "data", "d", "", "the event's data: a `JSON` object, @file, or @- for standard input")
	f.Var(into(&event.ID, "id", parseID), "event-id", "the event's UUID; publishing the same id again creates no duplicate")
	f.StringVar(&event.Source, "source", "", "where it comes from (default: the event type's)")
	f.Var(into(&event.Timestamp, "time", parsePast), "timestamp", "when it happened (default: now)")
	f.StringVar(&event.EntityType, "entity-type", "", "the type of the entity that the event is about")
	f.StringVar(&event.EntityID, "entity-id", "", "the id of the entity that the event is about")
	f.StringVar(&event.OrderingKey, "ordering-key", "", "an ordered endpoint gets events with the same key in order (default: the entity's id)")
	f.Var(into(&event.DeliverAt, "time", parseFuture), "deliver-at", "delay delivery until this time, or for this duration")
	f.StringVarP(&file, "file", "f", "", "a `file` of events, or - for standard input")
	f.StringVar(&key, "key", "", "a `name` for this file, which makes its events distinct from equal ones in other files")
	for _, name := range []string{"data", "event-id", "source", "timestamp", "entity-type", "entity-id", "ordering-key", "deliver-at"} {
		command.MarkFlagsMutuallyExclusive("file", name)
	}
	return command
}

// readObject returns the JSON object that a flag gives, or names as @file.
func readObject(flag, value string) (json.RawMessage, error) {
	text, err := textOrFile(value)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", flag, err)
	}
	var members map[string]json.RawMessage
	err = json.Unmarshal([]byte(text), &members)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fmt.Errorf("%s is not valid JSON at byte %d: %w%s", flag, syntax.Offset, err,
			when(!strings.Contains(text, `"`), "; did the shell remove its quotes? Use @file to read it from a file"))
	}
	if members == nil || !utf8.ValidString(text) {
		return nil, fmt.Errorf(`%s must be a JSON object in UTF-8, such as {"id":"42"}`, flag)
	}
	return json.RawMessage(strings.TrimSpace(text)), nil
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
	fields := []field{{"Event", r.EventID.String()}}
	for _, id := range r.DeliveryIDs {
		fields = append(fields, field{"Delivery", id.String()})
	}
	p.fields(fields)
	switch {
	case r.Filtered != "":
		p.remark(fmt.Sprintf("The event will not be delivered: %s (%s).", describeFilter(r.Filtered), r.Filtered))
	case len(r.DeliveryIDs) == 0:
		p.remark("The event will not be delivered: no enabled endpoint matches it.")
	}
}
