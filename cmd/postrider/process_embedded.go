package main

import (
	"context"
	"net"

	"github.com/postrider-dev/postrider/internal/embedded"
	"github.com/postrider-dev/postrider/workflows"
)

func (o *options) startEmbedded(ctx context.Context) (*embedded.Server, error) {
	for flag, address := range map[string]string{"--temporal-listen": o.temporalListen, "--ui-listen": o.uiListen} {
		if at, err := net.ResolveTCPAddr("tcp", address); err == nil && !at.IP.IsLoopback() {
			o.log.Warn(flag+" is not on loopback and has no authentication: whoever reaches it can retry and cancel deliveries", "address", address)
		}
	}
	return embedded.Start(ctx, embedded.Config{
		Listen: o.temporalListen, UIListen: o.uiListen, DatabaseURL: o.databaseURL, Dir: string(o.dataDir),
		Keywords: workflows.SearchAttributes(), Untuned: o.untuned, Log: o.log,
	})
}
