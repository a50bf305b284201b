package cli

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
)

const sharedCatalog = "all organizations share the catalog"

func newEventTypesCommand() *cobra.Command {
	var all bool
	catalog := func(in *invocation) ([]client.EventType, error) {
		if all {
			if _, err := in.narrow(); err != nil {
				return nil, err
			}
			return collect(in.api.AllEventTypes(in.ctx), 0)
		}
		if err := in.enterOrg(); err != nil {
			return nil, err
		}
		return collect(in.api.EventTypes(in.ctx), 0)
	}
	list := serverAction(&cobra.Command{
		Use: "list", Short: "List the event types",
		Example: "  postrider event-types list",
	}, func(in *invocation) error {
		return showList(in.printer, "NAME,GROUP,DESCRIPTION", func(t client.EventType) []string {
			return []string{t.Name + when(t.Internal, " (internal)"), t.Group, t.Description}
		})(catalog(in))
	})
	showOne := serverAction(&cobra.Command{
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
	retire := serverAction(&cobra.Command{
		Use: "delete NAME", Short: "Retire an event type, so that its events are no longer delivered", ValidArgsFunction: completeEventTypes,
		Example: "  postrider event-types delete invoice.paid",
	}, func(in *invocation) error {
		if err := in.refuseOrg(sharedCatalog); err != nil {
			return err
		}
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
	command := serverAction(&cobra.Command{
		Use: "put NAME", Short: "Add an event type, or replace an existing one", ValidArgsFunction: completeEventTypes,
		Example: "  postrider event-types put invoice.paid --description 'An invoice was paid.' --schema @invoice.json",
	}, func(in *invocation) (err error) {
		if err := in.refuseOrg(sharedCatalog); err != nil {
			return err
		}
		t.Name = in.args[0]
		if schema != "" {
			t.Schema, err = readJSON("--schema", schema, "{", `a JSON object in UTF-8, such as {"type":"object"}`)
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
	f.Var(optional(&t.EntityID, "template", asText), "entity-id", "where in the data the entity's id is, such as '{data.invoiceId}' (default: as it was)")
	f.BoolVar(&t.Internal, "internal", false, "accept its events but do not deliver them")
	return command
}

func viewEventType(p printer, t client.EventType) {
	var entityID string
	if t.EntityID != nil {
		entityID = *t.EntityID
	}
	p.fields([]field{
		{"Name", t.Name},
		{"Description", t.Description},
		{"Group", t.Group},
		{"Source", t.Source},
		{"Audience", t.Audience},
		{"Entity id", entityID},
		{"Internal", when(t.Internal, "yes")},
	})
	var schema bytes.Buffer
	if json.Indent(&schema, t.Schema, "", "  ") == nil {
		fmt.Fprintf(p.out, "\nSchema\n%s\n", indented(schema.String()))
	}
}
