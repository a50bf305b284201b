package main

import (
	"cmp"
	"context"
	"errors"
	"sync"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/temporalclient"
)

// startMonitor is the last part, so that it stops first and never takes a loop that has ended for one that has stalled.
func (p *process) startMonitor(ctx context.Context) error {
	ctx, stop := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() {
		p.monitor.Run(ctx,
			background.Dependency{Name: "the database", Check: p.store.DB().Ping},
			background.Dependency{Name: "Temporal", Check: p.checkTemporal, Embedded: p.embedded != nil})
	})
	p.onStop(func() error {
		stop()
		running.Wait()
		return nil
	})
	return nil
}

// ready is the verdict of /readyz. The API stays ready without Temporal, since publishing needs only the database.
func (p *process) ready(ctx context.Context) error {
	switch {
	case !p.started.Load():
		return errors.New("the server is starting, stopping or waiting for Temporal")
	case p.store.DB().Ping(ctx) != nil:
		return errors.New("the database is unavailable")
	case p.api:
		return nil
	}
	err := p.connection.Check(ctx)
	switch {
	case temporalclient.Denied(err):
		return errors.New("the worker is denied access to Temporal")
	case err != nil:
		return errors.New("the worker cannot reach Temporal")
	default:
		return cmp.Or(p.monitor.Err(), p.checkRelays(), p.checkSources())
	}
}
