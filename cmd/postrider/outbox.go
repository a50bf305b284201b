package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/internal/relay"
	"github.com/postrider-dev/postrider/outbox"
)

func newOutboxCommand() *cobra.Command {
	var dialect string
	var notify bool
	schema := &cobra.Command{
		Use:     "schema",
		Short:   "Print the SQL that makes the outbox, for the platform's own migrations",
		Example: "  postrider outbox schema --dialect postgres\n  postrider outbox schema --dialect mysql",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			sql, err := relay.Schema(outbox.Dialect(dialect), notify)
			if err != nil {
				return err
			}
			_, err = fmt.Fprint(cmd.OutOrStdout(), sql)
			return err
		},
	}
	schema.Flags().StringVar(&dialect, "dialect", "", "the platform's `database`: postgres, or mysql for MySQL and MariaDB")
	schema.Flags().BoolVar(&notify, "notify", false, "add a trigger that wakes Postrider at each commit; it slows busy writers")
	command := &cobra.Command{
		Use:     "outbox",
		Short:   "Set up publishing in the platform's own database transaction",
		Example: schema.Example,
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	command.AddCommand(schema)
	return command
}
