package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/postrider-dev/postrider/internal/relay"
)

func (p *process) startRelays(ctx context.Context) error {
	if len(p.outboxes) == 0 {
		return nil
	}
	// A worker may start before any api, and would then hold or refuse the events of the profile's own types.
	if err := p.store.SeedCatalog(ctx, p.active.Catalog); err != nil {
		return fmt.Errorf("loading the catalog: %w", err)
	}
	for _, source := range p.outboxes {
		r, err := relay.Start(ctx, relay.Config{Source: source, Ingester: p.ingester, Monitor: p.monitor, Log: p.log})
		if err != nil {
			return err
		}
		p.onStop(func() error {
			r.Stop()
			return nil
		})
		p.metrics.WatchOutbox(r)
		p.relays = append(p.relays, r)
	}
	return nil
}

// checkRelays names no database, since probes need no token.
func (p *process) checkRelays() error {
	if slices.ContainsFunc(p.relays, (*relay.Relay).Failing) {
		return errors.New("the worker cannot relay an outbox")
	}
	return nil
}
