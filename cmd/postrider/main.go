// Postrider delivers a platform's webhooks: signed, retried, and every attempt on record.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"
	_ "time/tzdata" // for hosts without a time zone database, such as Windows

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/internal/cli"
	_ "github.com/postrider-dev/postrider/internal/unnameduser" // sets USER and HOME before any library asks for them
)

// release is set by the linker in a release archive.
var release string

func version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return info.Main.Version
	}
	return "development"
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	if err := newRootCommand().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "postrider:", err)
		os.Exit(1)
	}
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "postrider",
		Short:         "Postrider delivers a platform's webhooks: signed, retried, and every attempt on record.",
		Example:       "  postrider demo\n  postrider init\n  postrider serve --dev",
		Version:       version(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	addGroup(root, "Run a server:", newDemoCommand(), newInitCommand(), newServeCommand(), newAPICommand(), newWorkerCommand(), newTemporalCommand())
	addGroup(root, "Use it:", cli.Commands()...)
	addGroup(root, "Maintain it:", newDoctorCommand(), newMigrateCommand(), newMoveCommand(), newKeysCommand(), newProfileCommand(), newOutboxCommand())
	root.AddCommand(newVersionCommand())
	cli.AddCompletion(root)
	return root
}

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print this program's version",
		Example: "  postrider version",
		Args:    cobra.NoArgs,
		Run:     func(cmd *cobra.Command, _ []string) { fmt.Fprintln(cmd.OutOrStdout(), "postrider version", version()) },
	}
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, command := range commands {
		command.GroupID = title
		root.AddCommand(command)
	}
}
