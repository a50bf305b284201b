package main

import (
	"context"
	"log/slog"
	"net"
	"os"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/postrider-dev/postrider/internal/datadir"
	"github.com/postrider-dev/postrider/internal/demo"
	"github.com/postrider-dev/postrider/internal/telemetry"
)

func newDemoCommand() *cobra.Command {
	return withOptions(&cobra.Command{
		Use:     "demo",
		Short:   "Watch deliveries succeed, fail and be retried, on throw-away data",
		Example: "  postrider demo",
	}, runDemo, func(o *options, f *pflag.FlagSet) {
		// All other settings keep their defaults, so that a variable meant for a real database cannot bring the demo to it.
		all := pflag.NewFlagSet("", pflag.ContinueOnError)
		for _, group := range allGroups {
			group(o, all)
		}
		for _, name := range []string{"listen", "temporal-listen", "ui-listen"} {
			f.AddFlag(all.Lookup(name))
		}
	})
}

func runDemo(cmd *cobra.Command, o *options) error {
	dir, err := os.MkdirTemp("", "postrider-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	o.dataDir = datadir.Dir(dir)
	o.dev = true
	if !o.flags.Changed("log-level") {
		o.log = telemetry.NewLogger(cmd.ErrOrStderr(), o.logFormat == logJSON, slog.LevelWarn)
	}
	// The demo makes way for a server that has the usual ports.
	for name, address := range map[string]*string{"listen": &o.listen, "temporal-listen": &o.temporalListen, "ui-listen": &o.uiListen} {
		if probe, err := net.Listen("tcp", *address); err == nil {
			_ = probe.Close()
		} else if !o.flags.Changed(name) {
			*address = "127.0.0.1:0"
		}
	}
	return runProcess(cmd.Context(), o, roles{api: true, worker: true}, func(ctx context.Context, p *process) error {
		if err := p.greet(ctx, cmd.OutOrStdout(), false); err != nil {
			return err
		}
		link := func(id string) string {
			return p.temporalUI.JoinPath("namespaces", p.temporal.namespace, "workflows", id).String()
		}
		return demo.Run(ctx, p.service, link, cmd.OutOrStdout())
	})
}
