package main

import (
	"context"
	"net/url"

	"github.com/postrider-dev/postrider/internal/embedded/webui"
	"github.com/postrider-dev/postrider/internal/portal"
	"github.com/postrider-dev/postrider/internal/temporalclient"
)

// startWebUI makes the Web UI that the portal serves to admins.
func (p *process) startWebUI(context.Context) error {
	if !p.api || !p.servesWebUI() {
		return nil
	}
	config, err := p.temporal.clientConfig()
	if err != nil {
		return err
	}
	conn, err := temporalclient.DialDirect(config)
	if err != nil {
		return err
	}
	p.webUI, err = webui.New(webui.Config{Temporal: conn, Namespace: p.temporal.namespace, PublicPath: p.basePath.Join(portal.WebUIPath)})
	p.closeWebUI = func() { _ = conn.Close() } // it fails only if it is closed already
	p.onStop(func() error {
		p.closeWebUI()
		return nil
	})
	return err
}

// workflowLinks returns the Web UI that the portal's links lead to, or nil if there is none.
func (p *process) workflowLinks() *url.URL {
	if p.webUI == nil || p.flags.Changed("temporal-ui-url") {
		return p.temporalUI
	}
	return &url.URL{Path: p.basePath.Join(portal.WebUIPath)}
}
