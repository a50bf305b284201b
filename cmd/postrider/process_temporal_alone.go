package main

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/api"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/embedded"
	"github.com/postrider-dev/postrider/internal/telemetry"
	"github.com/postrider-dev/postrider/internal/temporalclient"
)

// temporalProcess is `postrider temporal`. Its probes outlast the servers that it runs.
type temporalProcess struct {
	*process
	// current is nil while no server runs.
	current atomic.Pointer[runningTemporal]
}

type runningTemporal struct {
	server *embedded.Server
	client *temporalclient.Connection
}

// runTemporal runs the embedded Temporal alone, until ctx ends.
func (o *options) runTemporal(ctx context.Context) error {
	if err := o.checkStandby(); err != nil {
		return err
	}
	p := &temporalProcess{process: &process{options: o, failed: make(chan error, 1), metrics: telemetry.NewTemporalMetrics()}}
	err := p.run(ctx)
	return errors.Join(err, p.stop())
}

func (p *temporalProcess) run(ctx context.Context) error {
	if err := p.startProbes(); err != nil {
		return err
	}
	config := embedded.Config{Standalone: true}
	if database := p.databaseConfig(); database.URL == "" {
		unlock, err := p.dataDir.Lock()
		if err != nil {
			return err
		}
		p.onStop(unlock)
	} else {
		database.Wait = true
		postgres, err := db.OpenPostgres(ctx, database)
		if err != nil {
			return err
		}
		defer postgres.Close()
		config.Postgres = postgres
	}
	return p.whileReplaced(ctx, func() error { return p.runServer(ctx, config) })
}

func (p *temporalProcess) runServer(ctx context.Context, config embedded.Config) error {
	// Each server has a channel of its own, so that its failure is not taken for the next one's.
	failed := make(chan error, 1)
	config.OnFailure = func(err error) {
		select {
		case failed <- err:
		default:
		}
	}
	server, err := p.newTemporalServer(config)
	if err != nil {
		return err
	}
	client, err := temporalOptions{address: server.Address.String(), namespace: embedded.Namespace}.dial(uuid.Nil, nil, p.log)
	if err != nil {
		return err
	}
	defer client.Client.Close()
	if err := server.Start(ctx); err != nil {
		return err
	}
	p.current.Store(&runningTemporal{server: server, client: client})
	p.log.InfoContext(ctx, "started", "version", version(), "temporal", server.Address, "ui", fmt.Sprintf("http://%s", server.UIAddress))
	select {
	case <-ctx.Done():
	case err = <-failed:
	case err = <-p.failed:
	}
	p.current.Store(nil)
	return errors.Join(err, server.Stop())
}

func (p *temporalProcess) startProbes() error {
	p.metrics.WatchOwner(func() bool {
		current := p.current.Load()
		return current != nil && current.server.Owns()
	})
	if err := p.startMetrics("--temporal-metrics-listen"); err != nil {
		return err
	}
	if p.listen == "" {
		return nil
	}
	listener, err := listen("--temporal-probe-listen", p.listen)
	if err != nil {
		return err
	}
	p.serveHTTP(listener, api.NewProbes(api.Config{Ready: p.serves, Observer: p.metrics, Version: version(), Log: p.log}))
	return nil
}

// serves is the verdict of /readyz.
func (p *temporalProcess) serves(ctx context.Context) error {
	current := p.current.Load()
	switch {
	case current == nil:
		return errors.New("the server is starting, stopping or standing by")
	case !current.server.Owns():
		return errors.New("the server has lost its lock on the database")
	case current.client.Check(ctx) != nil:
		return errors.New("the server does not respond")
	default:
		return nil
	}
}
