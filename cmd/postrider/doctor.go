package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"time"

	"github.com/google/uuid"
	"github.com/spf13/cobra"

	"github.com/postrider-dev/postrider/internal/datadir"
	"github.com/postrider-dev/postrider/internal/diagnosis"
	"github.com/postrider-dev/postrider/internal/doctor"
	"github.com/postrider-dev/postrider/internal/embedded"
	"github.com/postrider-dev/postrider/internal/relay"
	"github.com/postrider-dev/postrider/internal/source"
	"github.com/postrider-dev/postrider/internal/temporalclient"
)

func newDoctorCommand() *cobra.Command {
	var asJSON bool
	command := withOptions(&cobra.Command{
		Use:   "doctor",
		Short: "Check the database, keys, catalog, Temporal, overdue work and alerts, and say what to fix",
		Long: "Give it a server's settings. It changes nothing, and may run beside the servers.\n" +
			"It exits with 1 if it finds a fault, and with 0 if it finds only warnings.",
		Example: "  postrider doctor\n  postrider doctor --database-url postgres://postrider@db/postrider --temporal-address temporal:7233",
	}, func(cmd *cobra.Command, o *options) error {
		report, err := o.diagnose(cmd.Context())
		if err != nil {
			return err
		}
		if !asJSON {
			report.Print(cmd.OutOrStdout())
			return report.Err()
		}
		if err := json.NewEncoder(cmd.OutOrStdout()).Encode(report); err != nil {
			return fmt.Errorf("printing the findings: %w", err)
		}
		return report.Err()
	}, allGroups...)
	command.PersistentFlags().BoolVar(&asJSON, "json", false, "print the findings as a JSON array")
	return command
}

func (o *options) diagnose(ctx context.Context) (doctor.Report, error) {
	if err := o.checkStandby(); err != nil {
		return nil, err
	}
	active, _, err := o.loadProfile()
	if err != nil {
		return nil, err
	}
	if err := o.checkSSO(); err != nil {
		return nil, err
	}
	if err := o.checkPortal(); err != nil {
		return nil, err
	}
	sender, err := o.newMailer()
	if err != nil {
		return nil, err
	}
	if o.tls.enabled() {
		if _, err := o.loadCertificate(); err != nil {
			return nil, err
		}
	}
	outboxes, err := relay.ParseSources(o.outboxURLs)
	if err != nil {
		return nil, err
	}
	sources, err := source.Parse(o.ingestURLs, sourceKinds...)
	if err != nil {
		return nil, err
	}
	if o.encryptionKey == "" {
		o.encryptionKey, err = o.dataDir.Read(datadir.EncryptionKey)
		if err != nil {
			return nil, err
		}
	}
	database := o.databaseConfig()
	database.ForTemporal = o.temporal.address == ""
	return doctor.Run(ctx, doctor.Config{
		Database: database, EncryptionKey: o.encryptionKey, DecryptionKeys: o.decryptionKeys, Profile: active, Outboxes: outboxes, Sources: sources, Mailer: sender,
		CheckTemporal: func(ctx context.Context, installation uuid.UUID) []diagnosis.Finding {
			return o.diagnoseTemporal(ctx, installation, active.Policy.LongestWait())
		},
	}), nil
}

// diagnoseTemporal checks the cluster at --temporal-address, or else the embedded Temporal of a server on this machine.
func (o *options) diagnoseTemporal(ctx context.Context, installation uuid.UUID, longestWait time.Duration) []diagnosis.Finding {
	target := o.temporal
	if target.address == "" {
		target = temporalOptions{address: o.temporalListen, namespace: embedded.Namespace, taskQueue: target.taskQueue}
		if host, port, err := net.SplitHostPort(target.address); err == nil && (host == "" || net.ParseIP(host).IsUnspecified()) {
			target.address = net.JoinHostPort("127.0.0.1", port)
		}
	}
	connection, err := target.dial(installation, nil, o.log)
	if err != nil {
		return []diagnosis.Finding{{Check: diagnosis.Temporal, Severity: diagnosis.Fault, Message: err.Error(), Fix: "correct that setting"}}
	}
	defer connection.Client.Close()
	findings := temporalclient.Target{
		Client: connection.Client, Namespace: target.namespace, TaskQueue: target.taskQueue, Installation: installation, LongestWait: longestWait,
	}.Diagnose(ctx)
	if o.temporal.address == "" && findings[0].Severity == diagnosis.Fault {
		findings[0].Message = "no embedded Temporal responds at " + target.address
		findings[0].Fix = "start `postrider serve`; if it is running, give its --temporal-listen, or its --temporal-address"
	}
	return findings
}
