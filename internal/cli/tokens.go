package cli

import (
	"errors"
	"fmt"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
)

func newTokensCommand() *cobra.Command {
	list := action(&cobra.Command{
		Use: "list", Short: "List the tokens, without their values",
		Example: "  postrider tokens list",
	}, func(in *invocation) error {
		return showList(in.printer, "ID,ROLE,ORGANIZATION,EXPIRES,NAME", func(t client.Token) []string {
			return []string{t.ID.String(), string(t.Role), idText(t.OrgID), timeText(t.ExpiresAt), t.Name}
		})(collect(in.api.Tokens(in.ctx), 0))
	})
	remove := action(&cobra.Command{
		Use: "delete ID", Short: "Revoke a token",
		Example: "  postrider tokens delete $ID",
	}, withID(func(in *invocation, id uuid.UUID) error {
		return in.done(in.api.DeleteToken(in.ctx, id), "Token revoked.")
	}))
	return group(&cobra.Command{
		Use: "tokens", Short: "Manage the tokens that may call the API",
		Example: "  postrider tokens create --role publisher --name billing",
	}, newCreateTokenCommand(), list, remove)
}

func newCreateTokenCommand() *cobra.Command {
	var params client.TokenParams
	command := action(&cobra.Command{
		Use: "create", Short: "Create a token and print it; it is shown only once",
		Example: "  postrider tokens create --role publisher --name billing\n  postrider tokens create --role org --org $ORG --expires 90d",
	}, func(in *invocation) error {
		// With another role the server refuses --org, so nobody mistakes that token for one limited to an organization.
		if params.Role == client.RoleOrg || in.cmd.Flags().Changed("org") {
			params.OrgID = in.org
			if in.org == uuid.Nil {
				return errors.New("the role org needs --org; to find the id, run: postrider orgs list")
			}
		}
		return show(in.printer, func(p printer, t client.Token) {
			fmt.Fprintln(p.out, escapeLine(t.Value))
			p.remark("Save the token now: it cannot be shown again. Its id is " + t.ID.String() + ".")
		})(in.api.CreateToken(in.ctx, params))
	})
	roles := []client.Role{client.RoleAdmin, client.RolePublisher, client.RoleOrg}
	f := command.Flags()
	f.Var(into(&params.Role, "role", oneOf(roles...)), "role", "admin, publisher or org (required)")
	f.StringVar(&params.Name, "name", "", "a display `name`")
	f.Var(into(&params.ExpiresAt, "time", parseFuture), "expires", "a time, a date (UTC) or a duration from now (default: never)")
	_ = command.MarkFlagRequired("role") // the flag exists
	completeFlag(command, "role", completeWords(roles...))
	return command
}
