package cli

import (
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
)

func newTokensCommand() *cobra.Command {
	list := serverAction(&cobra.Command{
		Use: "list", Short: "List the tokens, without their values",
		Example: "  postrider tokens list",
	}, func(in *invocation) error {
		readOnly := column[client.Token]{"READ-ONLY", func(t client.Token) string { return when(t.ReadOnly, "yes") }}
		return showList(in.printer, "ID,ROLE,ORGANIZATION,EXPIRES,NAME", func(t client.Token) []string {
			return []string{t.ID.String(), string(t.Role), idText(t.OrgID), timeText(t.ExpiresAt), t.Name}
		}, readOnly)(listTokens(in))
	})
	remove := serverAction(&cobra.Command{
		Use: "delete ID", Short: "Revoke a token",
		Example: "  postrider tokens delete $ID",
	}, withID(func(in *invocation, id uuid.UUID) error {
		if in.cmd.Flag("org").Changed {
			tokens, err := listTokens(in)
			if err != nil {
				return err
			}
			if !slices.ContainsFunc(tokens, func(t client.Token) bool { return t.ID == id }) {
				return fmt.Errorf("the organization %s has no token %s", shellWord(in.org), id)
			}
		}
		return in.done(in.api.DeleteToken(in.ctx, id), "Token revoked.")
	}))
	return group(&cobra.Command{
		Use: "tokens", Short: "Manage the tokens that may call the API",
		Example: "  postrider tokens create --role publisher --name billing",
	}, newCreateTokenCommand(), list, remove)
}

// listTokens returns the tokens of --org, or all without it.
func listTokens(in *invocation) ([]client.Token, error) {
	only, err := in.narrow()
	if err != nil {
		return nil, err
	}
	tokens, err := collect(in.api.Tokens(in.ctx), 0)
	// An older server does not narrow the list.
	return slices.DeleteFunc(tokens, func(t client.Token) bool { return only != nil && t.OrgID != only.ID }), err
}

// chooseTokenOrg refuses --org for a role other than org, so that nobody takes such a token for a limited one.
func chooseTokenOrg(in *invocation, role client.Role) error {
	if role != client.RoleOrg {
		return in.refuseOrg("a token with the role " + string(role) + " works for every organization")
	}
	if _, set := os.LookupEnv(orgVariable); !set && !in.cmd.Flag("org").Changed {
		return errors.New("the role org needs --org; to find the id, run: postrider orgs list")
	}
	return in.enterOrg()
}

func newCreateTokenCommand() *cobra.Command {
	var params client.TokenParams
	command := serverAction(&cobra.Command{
		Use: "create", Short: "Create a token and print it; it is shown only once",
		Example: "  postrider tokens create --role publisher --name billing\n  postrider tokens create --role org --org cus_8841 --read-only --expires 90d",
	}, func(in *invocation) error {
		if err := chooseTokenOrg(in, params.Role); err != nil {
			return err
		}
		return show(in.printer, func(p printer, t client.Token) {
			fmt.Fprintln(p.out, escapeLine(t.Value))
			p.remark("Save the token now: it cannot be shown again. Its id is " + t.ID.String() + ".")
		})(in.api.CreateToken(in.ctx, params))
	})
	roles := []client.Role{client.RoleAdmin, client.RoleBackend, client.RolePublisher, client.RoleOrg}
	f := command.Flags()
	f.Var(into(&params.Role, "role", oneOf(roles...)), "role", "admin, backend, publisher or org (required)")
	f.BoolVar(&params.ReadOnly, "read-only", false, "it changes nothing and sees no secret")
	f.StringVar(&params.Name, "name", "", "a display `name`")
	f.Var(into(&params.ExpiresAt, "time", parseFuture), "expires", "a time, a date (UTC) or a duration from now (default: never)")
	_ = command.MarkFlagRequired("role") // the flag exists
	completeFlag(command, "role", completeWords(roles...))
	return command
}
