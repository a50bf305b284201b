package cli

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
)

func newEventTypesCommand() *cobra.Command {
	var all bool
	catalog := func(in *invocation) ([]client.EventType, error) {
		if all {
			return collect(in.api.AllEventTypes(in.ctx), 0)
		}
		return collect(in.api.EventTypes(in.ctx), 0)
	}
	list := action(&cobra.Command{
		Use: "list", Short: "List the event types",
		Example: "  postrider event-types list",
	}, func(in *invocation) error {
		return showList(in.printer, "NAME,GROUP,DESCRIPTION", func(t client.EventType) []string {
			return []string{t.Name + when(t.Internal, " (internal)"), t.Group, t.Description}
		})(catalog(in))
	})
	showOne := action(&cobra.Command{
		Use: "show NAME", Short: "Show an event type with its schema", ValidArgsFunction: completeEventTypes,
		Example: "  postrider event-types show kyc.session.approved",
	}, func(in *invocation) error {
		types, err := catalog(in)
		if err != nil {
			return err
		}
		for _, t := range types {
			if t.Name == in.args[0] {
				return show(in.printer, viewEventType)(t, nil)
			}
		}
		return fmt.Errorf("there is no event type %q%s", in.args[0], when(!all, "; use --all to include internal and restricted ones"))
	})
	for _, command := range []*cobra.Command{list, showOne} {
		command.Flags().BoolVar(&all, "all", false, "include internal and restricted types")
	}
	retire := action(&cobra.Command{
		Use: "delete NAME", Short: "Retire an event type, so that its events are no longer delivered", ValidArgsFunction: completeEventTypes,
		Example: "  postrider event-types delete invoice.paid",
	}, func(in *invocation) error {
		return in.done(in.api.RetireEventType(in.ctx, in.args[0]), "Event type retired.")
	})
	return group(&cobra.Command{
		Use: "event-types", Short: "Manage the catalog of event types",
		Example: "  postrider event-types list\n  postrider event-types put invoice.paid",
	}, list, showOne, newPutEventTypeCommand(), retire)
}

func newPutEventTypeCommand() *cobra.Command {
	var t client.EventType
	var schema string
	command := action(&cobra.Command{
		Use: "put NAME", Short: "Add an event type, or replace an existing one", ValidArgsFunction: completeEventTypes,
		Example: "  postrider event-types put invoice.paid --description 'An invoice was paid.' --schema @invoice.json",
	}, func(in *invocation) (err error) {
		t.Name = in.args[0]
		if schema != "" {
			t.Schema, err = readObject("--schema", schema)
			if err != nil {
				return err
			}
		}
		return show(in.printer, viewEventType)(in.api.PutEventType(in.ctx, t))
	})
	f := command.Flags()
	f.StringVar(&t.Description, "description", "", "what its events mean")
	f.StringVar(&t.Group, "group", "", "the heading that it is listed under")
	f.StringVar(&schema, "schema", "", "the `JSON` Schema of its data, or @file")
	f.StringVar(&t.Source, "source", "", "the default source of its events")
	f.StringVar(&t.Audience, "audience", "", "restrict it to the organizations with this audience")
	f.BoolVar(&t.Internal, "internal", false, "accept its events but do not deliver them")
	return command
}

func viewEventType(p printer, t client.EventType) {
	p.fields([]field{
		{"Name", t.Name},
		{"Description", t.Description},
		{"Group", t.Group},
		{"Source", t.Source},
		{"Audience", t.Audience},
		{"Internal", when(t.Internal, "yes")},
	})
	var schema bytes.Buffer
	if json.Indent(&schema, t.Schema, "", "  ") == nil {
		fmt.Fprintf(p.out, "\nSchema\n%s\n", indented(schema.String()))
	}
}
