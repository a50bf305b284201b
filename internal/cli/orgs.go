package cli

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
)

func newOrgsCommand() *cobra.Command {
	showOne := orgAction(&cobra.Command{
		Use: "show ORG", Short: "Show an organization",
		Example: "  postrider orgs show cus_8841",
	}, func(in *invocation, org client.Ref) error {
		return show(in.printer, viewOrganization)(in.api.OrganizationByRef(in.ctx, org))
	})
	current := serverAction(&cobra.Command{
		Use: "current", Short: "Show the organization that commands act for",
		Example: "  postrider orgs current",
	}, func(in *invocation) error {
		if err := in.useOrg(); err != nil {
			return err
		}
		return show(in.printer, viewOrganization)(in.api.CurrentOrganization(in.ctx))
	})
	return group(&cobra.Command{
		Use: "orgs", Short: "Manage organizations, the platform's customers",
		Example: "  postrider orgs put cus_8841 --name Acme\n  postrider endpoints list --org cus_8841",
	}, newCreateOrgCommand(), newPutOrgCommand(), newListOrgsCommand(), showOne, current, newUpdateOrgCommand(), newAlertEmailsCommand(), newDeleteOrgCommand())
}

// orgAction is for a command whose argument is an organization. --org may only name the same one.
func orgAction(command *cobra.Command, run func(*invocation, client.Ref) error) *cobra.Command {
	command.ValidArgsFunction = completeOrganizations
	return serverAction(command, withRef(func(in *invocation, org client.Ref) error {
		if flagged, err := parseRef(in.cmd.Flag("org").Value.String()); err == nil && canonical(flagged) == canonical(org) {
			return run(in, org)
		}
		only, err := in.narrow()
		if err != nil {
			return err
		}
		if only != nil && canonical(org) != client.RefTo(only.ID) && org != client.Ref(only.ExternalID) {
			return fmt.Errorf("%s is not the organization of%s; leave out --org", shellWord(org), in.orgFlag())
		}
		return run(in, org)
	}))
}

func addOrgFlags(command *cobra.Command, params *client.OrganizationParams) {
	command.Flags().Var(listOf(&params.Audiences, "names", asText), "audiences", "the audiences whose event types it may get, comma-separated")
	command.Flags().Var(listOf(&params.AlertEmails, "addresses", asText), "alert-emails", "who is told when an endpoint fails, comma-separated")
	addOwnFieldFlags(command, &params.ExternalID, &params.Metadata)
}

func newCreateOrgCommand() *cobra.Command {
	var params client.OrganizationParams
	command := serverAction(&cobra.Command{
		Use: "create NAME", Short: "Add an organization",
		Example: "  postrider orgs create Acme --id cus_8841",
	}, func(in *invocation) error {
		if err := in.refuseOrg("a new organization's id goes in --id"); err != nil {
			return err
		}
		params.Name = &in.args[0]
		return show(in.printer, viewOrganization)(in.api.CreateOrganization(in.ctx, params))
	})
	command.Flags().Var(into(&params.Ref, "id", parseRef), "id", "the platform's own id or UUID for it (default: a new UUID)")
	addOrgFlags(command, &params)
	return command
}

func newPutOrgCommand() *cobra.Command {
	var params client.OrganizationParams
	command := orgAction(&cobra.Command{
		Use: "put ORG", Short: "Add an organization, or change it if it exists",
		Long:    "Add an organization, or change it if it exists. Only the settings given as flags change, so it is safe to repeat.",
		Example: "  postrider orgs put cus_8841 --name Acme --metadata plan=gold",
	}, func(in *invocation, org client.Ref) error {
		return show(in.printer, viewOrganization)(in.api.PutOrganization(in.ctx, org, params))
	})
	command.Flags().Var(optional(&params.Name, "text", asText), "name", "its name (default for a new one: its own id)")
	addOrgFlags(command, &params)
	return command
}

func newListOrgsCommand() *cobra.Command {
	return serverAction(&cobra.Command{
		Use: "list", Short: "List the organizations",
		Example: "  postrider orgs list",
	}, func(in *invocation) error {
		only, err := in.narrow()
		if err != nil {
			return err
		}
		view := showList(in.printer, "ID,DEFAULT,AUDIENCES,NAME", func(o client.Organization) []string {
			return []string{o.ID.String(), when(o.Default, "yes"), strings.Join(o.Audiences, ","), o.Name}
		}, column[client.Organization]{"OWN ID", func(o client.Organization) string { return o.ExternalID }})
		if only != nil {
			return view([]client.Organization{*only}, nil)
		}
		return view(collect(in.api.Organizations(in.ctx), 0))
	})
}

func newUpdateOrgCommand() *cobra.Command {
	var params client.OrganizationParams
	command := orgAction(&cobra.Command{
		Use: "update ORG", Short: "Change an organization's name, audiences, own id, metadata or alert addresses",
		Example: "  postrider orgs update cus_8841 --name 'Acme Ltd'\n  postrider orgs update $UUID --external-id cus_8841",
	}, func(in *invocation, org client.Ref) error {
		return show(in.printer, viewOrganization)(in.api.UpdateOrganizationByRef(in.ctx, org, params))
	})
	command.Flags().Var(optional(&params.Name, "text", asText), "name", "its new name")
	addOrgFlags(command, &params)
	command.MarkFlagsOneRequired("name", "audiences", "external-id", "metadata", "alert-emails")
	return command
}

func newAlertEmailsCommand() *cobra.Command {
	return action(&cobra.Command{
		Use: "alert-emails ADDRESSES", Short: "Set who is told when an endpoint fails; an org token may too",
		Long:    "Set who is told when one of the organization's endpoints fails. ADDRESSES are comma-separated and replace the earlier ones.\nThe word none removes them all.",
		Example: "  postrider orgs alert-emails ops@acme.example,ada@acme.example --org cus_8841\n  postrider orgs alert-emails none",
	}, func(in *invocation) error {
		addresses, err := parseAddresses(in.args[0])
		if err != nil {
			return err
		}
		return show(in.printer, viewOrganization)(in.api.SetAlertEmails(in.ctx, addresses))
	})
}

// parseAddresses refuses an empty list, so that an unset variable cannot turn the alerts off.
func parseAddresses(text string) ([]string, error) {
	if text == "none" {
		return nil, nil
	}
	var addresses []string
	err := listOf(&addresses, "addresses", asText).Set(text)
	if err == nil && len(addresses) == 0 {
		err = errors.New("ADDRESSES is empty; to remove them all, give the word none")
	}
	return addresses, err
}

func newDeleteOrgCommand() *cobra.Command {
	var sure bool
	command := orgAction(&cobra.Command{
		Use: "delete ORG", Short: "Delete an organization and all of its data",
		Example: "  postrider orgs delete cus_8841 --yes",
	}, func(in *invocation, org client.Ref) error {
		if !sure {
			return errors.New("this permanently deletes the organization with its endpoints, tokens, events and deliveries; add --yes to confirm")
		}
		return in.done(in.api.DeleteOrganizationByRef(in.ctx, org), "Organization deleted.")
	})
	command.Flags().BoolVar(&sure, "yes", false, "confirm the deletion")
	return command
}

func viewOrganization(p printer, o client.Organization) {
	p.fields(append([]field{
		{"ID", o.ID.String()},
		{"Own id", o.ExternalID},
		{"Name", o.Name},
		{"Audiences", strings.Join(o.Audiences, ", ")},
		{"Alert e-mails", strings.Join(o.AlertEmails, ", ")},
		{"Default", when(o.Default, "yes")},
		{"Created", timeText(o.CreatedAt)},
	}, metadataFields(o.Metadata)...))
	if len(o.AlertEmails) > 0 && !o.SendsAlerts {
		p.remark("No alert will be sent: the server runs without --smtp-url.")
	}
}
