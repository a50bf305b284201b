package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
)

// listLimit is how many rows a long list shows by default.
const listLimit = 50

// listAction is action for a list that the flag --all-orgs, which sets allOrgs, widens to every organization.
func listAction(command *cobra.Command, allOrgs *bool, run func(*invocation) error) *cobra.Command {
	command.Flags().BoolVar(allOrgs, "all-orgs", false, "list those of every organization (needs an admin or backend token)")
	return serverAction(command, func(in *invocation) error {
		if !*allOrgs {
			if err := in.enterOrg(); err != nil {
				return err
			}
		} else if in.cmd.Flag("org").Changed {
			return errors.New("--org and --all-orgs exclude each other; give one of them")
		}
		return run(in)
	})
}

// orgColumn names each row's organization, in a list across organizations.
func orgColumn[T any](allOrgs bool, orgOf func(T) client.Ref) column[T] {
	return column[T]{"ORGANIZATION", func(row T) string { return when(allOrgs, string(orgOf(row))) }}
}

func addLimitFlag(command *cobra.Command, limit *uint16, byDefault uint16) {
	command.Flags().Uint16Var(limit, "limit", byDefault, "the `number` to list; 0 is all")
}

// noteLimit says that a list may go on, unless the user chose where it ends.
func (in *invocation) noteLimit(rows int, limit uint16) {
	if limit > 0 && rows == int(limit) && !in.cmd.Flags().Changed("limit") {
		fmt.Fprintf(in.remarks, "Showing the newest %d; use --limit 0 to list all.\n", limit)
	}
}
