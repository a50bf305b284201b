package main

import (
	"context"
	"errors"
	"fmt"
	"net"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/embedded"
	"github.com/postrider-dev/postrider/workflows"
)

func (p *process) startEmbedded(ctx context.Context) (*embedded.Server, error) {
	return p.startTemporalServer(ctx, embedded.Config{Postgres: p.store.DB().Postgres(), OnFailure: p.fail})
}

// runTemporal runs the embedded Temporal alone, until ctx ends.
func (o *options) runTemporal(ctx context.Context) error {
	failed := make(chan error, 1)
	config := embedded.Config{Standalone: true, OnFailure: func(err error) { failed <- err }}
	if database := o.databaseConfig(); database.URL == "" {
		unlock, err := o.dataDir.Lock()
		if err != nil {
			return err
		}
		defer func() { _ = unlock() }() // the process is ending
	} else {
		database.Wait = true
		postgres, err := db.OpenPostgres(ctx, database)
		if err != nil {
			return err
		}
		defer postgres.Close()
		config.Postgres = postgres
	}
	server, err := o.startTemporalServer(ctx, config)
	if err != nil {
		return err
	}
	o.log.Info("started", "version", version(), "temporal", server.Address, "ui", fmt.Sprintf("http://%s", server.UIAddress))
	select {
	case <-ctx.Done():
	case err = <-failed:
	}
	return errors.Join(err, server.Stop())
}

// startTemporalServer completes config from the settings.
func (o *options) startTemporalServer(ctx context.Context, config embedded.Config) (*embedded.Server, error) {
	for flag, address := range map[string]string{"--temporal-listen": o.temporalListen, "--ui-listen": o.uiListen} {
		if at, err := net.ResolveTCPAddr("tcp", address); err == nil && !at.IP.IsLoopback() {
			o.log.Warn(flag+" is not on loopback and has no authentication: whoever reaches it can retry and cancel deliveries", "address", address)
		}
	}
	config.Listen = o.temporalListen
	config.UIListen = o.uiListen
	config.Dir = string(o.dataDir)
	config.Keywords = workflows.SearchAttributes()
	config.Untuned = o.untuned
	config.Log = o.log
	return embedded.Start(ctx, config)
}
