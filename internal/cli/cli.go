// Package cli owns the commands that call a running server through the Go client,
// and `postrider listen`, the local receiver.
package cli

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/client"
)

// Commands returns the commands, in the order for the help text.
func Commands() []*cobra.Command {
	commands := []*cobra.Command{
		newEndpointsCommand(), newPublishCommand(), newWhyCommand(), newEventsCommand(), newDeliveriesCommand(), newReplayCommand(),
		newOrgsCommand(), newTokensCommand(), newPortalLinksCommand(), newEventTypesCommand(), newHeldEventsCommand(), newAuditCommand(),
		newBadMessagesCommand(), newImportCommand(),
	}
	for _, command := range commands {
		addConnectionFlags(command)
		command.PersistentFlags().Bool("json", false, "print JSON, for scripts")
	}
	return append(commands, newListenCommand())
}

// invocation is one run of a command against a server.
type invocation struct {
	printer
	ctx  context.Context
	cmd  *cobra.Command
	args []string
	// server acts for no particular organization, and api for org.
	server, api *client.Client
	connection  connection
	// org is empty unless --org or its variable selects one.
	org client.Ref
	// confined is true when org comes from --org, which nothing overrides.
	confined bool
	// inDefault is true once the server has said that, for want of org, the command acts for the default organization.
	inDefault bool
}

// action is for a command about one organization. It connects, says which organization that is, and calls run.
func action(command *cobra.Command, run func(*invocation) error) *cobra.Command {
	return serverAction(command, func(in *invocation) error {
		if err := in.enterOrg(); err != nil {
			return err
		}
		return in.suggestOrg(run(in))
	})
}

// readAction is action for a command that reads one record. An admin who selects no organization may read any record
// by its UUID, so the default organization is not announced then.
func readAction(command *cobra.Command, run func(*invocation) error) *cobra.Command {
	return serverAction(command, func(in *invocation) error {
		if err := in.useOrg(); err != nil {
			return err
		}
		if in.org != "" || !isUUID(client.Ref(in.args[0])) {
			in.announceOrg()
		}
		return in.suggestOrg(run(in))
	})
}

// serverAction makes command connect and then call run, which must honour or refuse --org itself.
func serverAction(command *cobra.Command, run func(*invocation) error) *cobra.Command {
	if command.Args == nil {
		command.Args = argumentsOfUse
	}
	if command.ValidArgsFunction == nil {
		command.ValidArgsFunction = cobra.NoFileCompletions
	}
	command.RunE = func(cmd *cobra.Command, args []string) error {
		in, err := connect(cmd, args)
		if err == nil {
			err = run(in)
		}
		return explain(err)
	}
	return command
}

// withID is for a command whose argument is a UUID.
func withID(run func(*invocation, uuid.UUID) error) func(*invocation) error {
	return func(in *invocation) error {
		id, err := parseID(in.args[0])
		if err != nil {
			return fmt.Errorf("%q %w", in.args[0], err)
		}
		return run(in, id)
	}
}

// withRef is for a command whose argument is an own id or a UUID.
func withRef(run func(*invocation, client.Ref) error) func(*invocation) error {
	return func(in *invocation) error {
		ref, err := parseRef(in.args[0])
		if err != nil {
			return fmt.Errorf("the id %q %w", in.args[0], err)
		}
		return run(in, ref)
	}
}

// argumentsOfUse requires the arguments that the command's Use names.
func argumentsOfUse(cmd *cobra.Command, args []string) error {
	names := strings.Fields(cmd.Use)[1:]
	switch {
	case len(args) < len(names):
		return fmt.Errorf("%s is missing; for example:\n%s", names[len(args)], cmd.Example)
	case len(args) > len(names):
		return fmt.Errorf("unexpected argument %q; for example:\n%s", args[len(names)], cmd.Example)
	}
	return nil
}

// group makes command hold subcommands. By default cobra would print help and exit with success for a mistyped one.
func group(command *cobra.Command, subcommands ...*cobra.Command) *cobra.Command {
	command.AddCommand(subcommands...)
	command.Args = cobra.ArbitraryArgs
	command.SuggestionsMinimumDistance = 2
	command.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			return cmd.Help()
		}
		hint := "run it with --help to list the commands"
		if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
			hint = "did you mean " + near[0] + "?"
		}
		return fmt.Errorf("unknown command %q for %q; %s", args[0], cmd.CommandPath(), hint)
	}
	return command
}

// explain returns err with its text escaped for a terminal, because it may quote a server, a file or a receiver.
func explain(err error) error {
	if err == nil {
		return nil
	}
	text := err.Error()
	if failure, ok := errors.AsType[*net.OpError](err); ok && failure.Op == "dial" {
		text += "; is the server running?"
	}
	if problem, ok := errors.AsType[*client.Problem](err); ok && needsOrg(problem) {
		text = strings.Replace(text, problem.Detail, "this token belongs to no organization; name one with --org or "+orgVariable, 1)
	}
	return errors.New(escapeLines(text))
}

// needsOrg recognizes the refusal whose own advice is for callers of the API.
func needsOrg(problem *client.Problem) bool {
	return problem.Field == "org_id" && strings.Contains(problem.Detail, "belongs to no organization")
}

var errInterrupted = errors.New("interrupted")

// pause waits, and returns errInterrupted if the command is stopped first.
func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return errInterrupted
	}
}
