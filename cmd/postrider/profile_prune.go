package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/postrider-dev/postrider/internal/leftover"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/store"
)

func newPruneCommand() *cobra.Command {
	var dryRun bool
	command := withOptions(&cobra.Command{
		Use:   "prune NAME",
		Short: "Remove the unused event types that another profile left in the catalog",
		Long: "NAME is that profile's name or file. A type stays if it has events, if an endpoint subscribes to it by name\n" +
			"or prefix, if it was changed, or if the server's --profile has it too. On SQLite, stop the server first.",
		Example:   "  postrider profile prune rialto --dry-run\n  postrider profile prune rialto --database-url postgres://postrider@db/postrider",
		ValidArgs: profile.Names(),
	}, withStore(func(cmd *cobra.Command, o *options, records *store.Store) error {
		return prune(cmd, o, records, dryRun)
	}), (*options).dataDirFlags, (*options).databaseFlags, (*options).keyFlags, (*options).pruneFlags)
	command.Args = cobra.ExactArgs(1)
	command.PersistentFlags().BoolVar(&dryRun, "dry-run", false, "say what would be removed, and remove nothing")
	return command
}

// pruneFlags gives --profile no default, since a start under the default profile is the usual thing to undo.
func (o *options) pruneFlags(f *pflag.FlagSet) {
	f.StringVar(&o.profile.name, "profile", "", "the server's own profile, by `name` or file, whose types stay")
}

func prune(cmd *cobra.Command, o *options, records *store.Store, dryRun bool) error {
	ctx := cmd.Context()
	pruned, err := leftover.Resolve(ctx, records, cmd.Flags().Arg(0))
	if err != nil {
		return err
	}
	var active *profile.Profile
	if o.profile.name != "" {
		active, err = profile.Load(o.profile.name)
		if err != nil {
			return fmt.Errorf("--profile: %w", err)
		}
	}
	plan, err := leftover.PlanPrune(ctx, records, pruned, active)
	if err != nil {
		return err
	}
	verb := "Would remove"
	if !dryRun {
		verb = "Removed"
		if err := records.ForgetEventTypes(ctx, plan.Unused); err != nil {
			return err
		}
	}
	printPlan(cmd.OutOrStdout(), plan, pruned.Name, verb)
	return nil
}

func printPlan(out io.Writer, plan *leftover.Plan, name, verb string) {
	fmt.Fprintf(out, "%s event types of the profile %s: %d\n", verb, name, len(plan.Unused))
	for _, unused := range plan.Unused {
		fmt.Fprintf(out, "  %s\n", unused)
	}
	if len(plan.Kept) > 0 {
		fmt.Fprintf(out, "Kept: %d. DELETE /event-types/:name retires a type even so, and PUT makes it your own.\n", len(plan.Kept))
	}
	for _, kept := range plan.Kept {
		fmt.Fprintf(out, "  %s: %s\n", kept.Name, kept.Reason)
	}
	if len(plan.Endpoints) > 0 {
		fmt.Fprintf(out, "Endpoints that have the format %s: %d. They keep it; replace those that should have another.\n", name, len(plan.Endpoints))
	}
	for _, endpoint := range plan.Endpoints {
		fmt.Fprintf(out, "  %s of the organization %s\n", endpoint.ID, endpoint.OrgID)
	}
}
