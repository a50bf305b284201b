package cli

import (
	"errors"
	"strings"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
)

func newOrgsCommand() *cobra.Command {
	var params client.OrganizationParams
	create := action(&cobra.Command{
		Use: "create NAME", Short: "Add an organization",
		Example: "  postrider orgs create Acme",
	}, func(in *invocation) error {
		params.Name = &in.args[0]
		return show(in.printer, viewOrganization)(in.api.CreateOrganization(in.ctx, params))
	})
	create.Flags().Var(into(&params.ID, "id", parseID), "id", "the platform's own UUID for it (default: a new one)")
	list := action(&cobra.Command{
		Use: "list", Short: "List the organizations",
		Example: "  postrider orgs list",
	}, func(in *invocation) error {
		return showList(in.printer, "ID,DEFAULT,AUDIENCES,NAME", func(o client.Organization) []string {
			return []string{o.ID.String(), when(o.Default, "yes"), strings.Join(o.Audiences, ","), o.Name}
		})(collect(in.api.Organizations(in.ctx), 0))
	})
	showOne := action(&cobra.Command{
		Use: "show ORG", Short: "Show an organization", ValidArgsFunction: completeOrganizations,
		Example: "  postrider orgs show $ORG",
	}, withID(func(in *invocation, id uuid.UUID) error {
		return show(in.printer, viewOrganization)(in.api.Organization(in.ctx, id))
	}))
	update := action(&cobra.Command{
		Use: "update ORG", Short: "Change an organization's name or audiences", ValidArgsFunction: completeOrganizations,
		Example: "  postrider orgs update $ORG --name 'Acme Ltd'",
	}, withID(func(in *invocation, id uuid.UUID) error {
		return show(in.printer, viewOrganization)(in.api.UpdateOrganization(in.ctx, id, params))
	}))
	update.Flags().Var(optional(&params.Name, "text", asText), "name", "its new name")
	for _, command := range []*cobra.Command{create, update} {
		command.Flags().Var(listOf(&params.Audiences, "names", asText), "audiences", "the audiences whose event types it may get, comma-separated")
	}
	update.MarkFlagsOneRequired("name", "audiences")
	return group(&cobra.Command{
		Use: "orgs", Short: "Manage organizations, the platform's customers",
		Example: "  postrider orgs create Acme\n  postrider endpoints list --org $ORG",
	}, create, list, showOne, update, newDeleteOrgCommand())
}

func newDeleteOrgCommand() *cobra.Command {
	var sure bool
	command := action(&cobra.Command{
		Use: "delete ORG", Short: "Delete an organization and all of its data", ValidArgsFunction: completeOrganizations,
		Example: "  postrider orgs delete $ORG --yes",
	}, withID(func(in *invocation, id uuid.UUID) error {
		if !sure {
			return errors.New("this permanently deletes the organization with its endpoints, tokens, events and deliveries; add --yes to confirm")
		}
		return in.done(in.api.DeleteOrganization(in.ctx, id), "Organization deleted.")
	}))
	command.Flags().BoolVar(&sure, "yes", false, "confirm the deletion")
	return command
}

func viewOrganization(p printer, o client.Organization) {
	p.fields([]field{
		{"ID", o.ID.String()},
		{"Name", o.Name},
		{"Audiences", strings.Join(o.Audiences, ", ")},
		{"Default", when(o.Default, "yes")},
		{"Created", timeText(o.CreatedAt)},
	})
}
