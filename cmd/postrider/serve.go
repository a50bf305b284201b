package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"
)

func newServeCommand() *cobra.Command {
	return withOptions(&cobra.Command{
		Use:   "serve",
		Short: "Run the API, a worker, Temporal and its Web UI in one process",
		Example: `  postrider serve --dev
  postrider serve --database-url postgres://postrider@db/postrider --listen :8080`,
	}, func(cmd *cobra.Command, o *options) error {
		if o.dataDir == "" {
			return errors.New("--data-dir is empty")
		}
		if err := o.checkStandby(); err != nil {
			return err
		}
		announce := func(ctx context.Context, p *process) error {
			if o.logFormat == logJSON {
				return logStart(ctx, p)
			}
			return p.greet(ctx, cmd.OutOrStdout(), true)
		}
		return o.whileReplaced(cmd.Context(), func() error {
			given := *o // a process fills in its settings as it starts
			return runProcess(cmd.Context(), &given, roles{api: true, worker: true}, announce)
		})
	}, allGroups...)
}

func newAPICommand() *cobra.Command {
	return withOptions(&cobra.Command{
		Use:     "api",
		Short:   "Run the API and portal alone, on Postgres and an existing Temporal",
		Example: "  postrider api --database-url postgres://postrider@db/postrider --temporal-address temporal:7233",
	}, func(cmd *cobra.Command, o *options) error {
		if err := o.checkShared(); err != nil {
			return err
		}
		if o.adminToken == "" {
			return errors.New("POSTRIDER_ADMIN_TOKEN is required, and must be the same in every api process")
		}
		return runProcess(cmd.Context(), o, roles{api: true}, logStart)
	}, append([]flagGroup{(*options).apiFlags, (*options).corsFlags}, serverGroups...)...)
}

func newWorkerCommand() *cobra.Command {
	command := withOptions(&cobra.Command{
		Use:     "worker",
		Short:   "Make deliveries alone, on Postgres and an existing Temporal",
		Example: "  postrider worker --database-url postgres://postrider@db/postrider --temporal-address temporal:7233",
	}, func(cmd *cobra.Command, o *options) error {
		if err := o.checkShared(); err != nil {
			return err
		}
		if o.smtp.enabled() && o.publicURL == nil {
			return errors.New("--smtp-url needs --public-url on a worker: alerts link to the portal")
		}
		return runProcess(cmd.Context(), o, roles{worker: true}, logStart)
	}, append([]flagGroup{(*options).workerFlags, (*options).outboxFlags, (*options).ingestFlags}, serverGroups...)...)
	setDefault(command, "listen", "127.0.0.1:0") // so that any number can run beside an api
	return command
}

func setDefault(command *cobra.Command, name, value string) {
	flag := command.Flags().Lookup(name)
	flag.DefValue = value
	cobra.CheckErr(flag.Value.Set(value))
}

// checkShared requires what the processes of one installation must share.
func (o *options) checkShared() error {
	switch {
	case o.encryptionKey == "":
		return errors.New("POSTRIDER_ENCRYPTION_KEY is required, and must be the same in every process: `postrider keys new` makes one")
	case o.databaseURL == "":
		return errors.New("--database-url is required: several processes need Postgres")
	case o.temporal.address == "":
		return errors.New("--temporal-address is required: `postrider temporal` runs one if you have none")
	default:
		return nil
	}
}

func logStart(ctx context.Context, p *process) error {
	p.log.InfoContext(ctx, "started", "version", version(), "url", p.url(), "temporal", p.temporal.address, "profile", p.active.Name)
	return nil
}

func newTemporalCommand() *cobra.Command {
	return withOptions(&cobra.Command{
		Use:     "temporal",
		Short:   "Run the embedded Temporal and its Web UI alone",
		Example: "  postrider temporal --database-url postgres://postrider@db/postrider",
	}, func(cmd *cobra.Command, o *options) error {
		err := o.runTemporal(cmd.Context())
		if cmd.Context().Err() != nil && errors.Is(err, context.Canceled) {
			return nil // it was stopped while it was starting
		}
		return err
	}, (*options).dataDirFlags, (*options).databaseFlags, (*options).embeddedFlags, (*options).standbyFlags, (*options).temporalProbeFlags)
}
