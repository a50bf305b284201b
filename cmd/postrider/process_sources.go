package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/postrider-dev/postrider/internal/source"
)

func (p *process) startSources(ctx context.Context) error {
	if len(p.sources) == 0 {
		return nil
	}
	// A worker may start before any api, and would then hold or refuse the events of the profile's own types.
	if err := p.store.SeedCatalog(ctx, p.active.Catalog); err != nil {
		return fmt.Errorf("loading the catalog: %w", err)
	}
	for _, s := range p.sources {
		consumer := source.Start(ctx, source.Config{Source: s, Ingester: p.ingester, Store: p.store, Monitor: p.monitor, Log: p.log})
		p.onStop(func() error {
			consumer.Stop()
			return nil
		})
		p.consumers = append(p.consumers, consumer)
	}
	p.metrics.WatchSources(p.store, p.consumers)
	return nil
}

// checkSources names no broker, since probes need no token.
func (p *process) checkSources() error {
	if slices.ContainsFunc(p.consumers, (*source.Consumer).Failing) {
		return errors.New("the worker cannot read from a broker")
	}
	return nil
}
