package main

import (
	"fmt"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/internal/profile"
)

func newProfileCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "profile",
		Short: "List, show and check profiles, and remove what one left behind",
		Long:  "A profile is a YAML file with a webhook contract: envelope, headers, signature, retries and event types.",
		Example: `  postrider profile show standard > acme.yaml
  postrider profile check acme.yaml`,
		// Without these two, cobra answers a mistyped subcommand with help and exit status 0.
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	command.AddCommand(&cobra.Command{
		Use:     "list",
		Short:   "List the built-in profiles",
		Example: "  postrider profile list",
		Args:    cobra.NoArgs,
		RunE:    listProfiles,
	}, &cobra.Command{
		Use:       "show NAME",
		Short:     "Print a built-in profile, to read or to start your own from",
		Example:   "  postrider profile show standard > acme.yaml",
		Args:      cobra.ExactArgs(1),
		ValidArgs: profile.Names(),
		RunE:      showProfile,
	}, &cobra.Command{
		Use:   "check FILE",
		Short: "Check a profile and print a sample signed request",
		Example: `  postrider profile check acme.yaml
  postrider profile check rialto`,
		Args: cobra.ExactArgs(1),
		RunE: checkProfile,
	}, newPruneCommand())
	return command
}

func listProfiles(cmd *cobra.Command, _ []string) error {
	table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	for _, name := range profile.Names() {
		builtin, err := profile.Load(name)
		if err != nil {
			return err
		}
		if _, err := fmt.Fprintf(table, "%s\t%s\n", name, builtin.Summary()); err != nil {
			return err
		}
	}
	return table.Flush()
}

func showProfile(cmd *cobra.Command, args []string) error {
	source, err := profile.Source(args[0])
	if err != nil {
		return err
	}
	_, err = cmd.OutOrStdout().Write(source)
	return err
}

func checkProfile(cmd *cobra.Command, args []string) error {
	checked, err := profile.Load(args[0])
	if err != nil {
		return err
	}
	request, secret, err := checked.Sample()
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "The profile %s is valid (%s).\nA sample request, signed with the secret %s\n\n%s\n",
		checked.Name, checked.Summary(), secret, request)
	return err
}
