package main

import (
	"context"
	"net"

	"github.com/postrider-dev/postrider/internal/embedded"
	"github.com/postrider-dev/postrider/workflows"
)

// startEmbedded leaves the server of a standby for standBy to start.
func (p *process) startEmbedded(ctx context.Context) (*embedded.Server, error) {
	server, err := p.newTemporalServer(embedded.Config{Postgres: p.store.DB().Postgres(), OnFailure: p.fail})
	if err != nil {
		return nil, err
	}
	p.embedded = server
	p.metrics.WatchOwner(server.Owns)
	if p.standby {
		return server, nil
	}
	return server, server.Start(ctx)
}

// newTemporalServer completes config from the settings.
func (o *options) newTemporalServer(config embedded.Config) (*embedded.Server, error) {
	for flag, address := range map[string]string{"--temporal-listen": o.temporalListen, "--ui-listen": o.uiListen} {
		if at, err := net.ResolveTCPAddr("tcp", address); err == nil && !at.IP.IsLoopback() {
			o.log.Warn(flag+" is not on loopback and has no authentication: whoever reaches it can retry and cancel deliveries", "address", address)
		}
	}
	config.Listen = o.temporalListen
	config.UIListen = o.uiListen
	config.Dir = string(o.dataDir)
	config.Keywords = workflows.SearchAttributes()
	config.Standby = o.standby
	config.Untuned = o.untuned
	config.Log = o.log
	return embedded.New(config)
}
