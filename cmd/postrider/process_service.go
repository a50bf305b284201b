package main

import (
	"context"

	"github.com/postrider-dev/postrider/internal/delivery"
	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/jwtauth"
	"github.com/postrider-dev/postrider/internal/service"
)

func (p *process) startIngest(context.Context) error {
	p.ingester = ingest.New(ingest.Config{
		Store: p.store, Queue: p.queue, Formats: p.formats, Observer: p.metrics, Log: p.log,
		ValidatePayloads: p.validatePayloads, CreateOrgs: p.createOrgs, UnknownTypes: p.unknownTypes,
	})
	return nil
}

func (p *process) startService(ctx context.Context) (err error) {
	if !p.api {
		return service.CheckFormats(ctx, p.store, p.formats)
	}
	config := service.Config{
		Store: p.store, Queue: p.queue, Ingester: p.ingester, Workflows: p.serviceWorkflows(),
		Destinations: delivery.Destinations(p.sender, p.brokers.Destinations()...), Egress: p.sender, Profile: p.active, Formats: p.formats,
		AdminToken: p.adminToken, RequestRate: p.requestRate, EgressIPs: p.egressIPs,
		PublicURL: p.linkBase(), SendsAlerts: p.mailer != nil, Retention: p.retention, Log: p.log,
	}
	if p.publicURL != nil && (p.publicURL.User != nil || p.publicURL.RawQuery != "" || p.publicURL.Fragment != "") {
		p.log.Warn("--public-url has a user, a query or a fragment, which links leave out")
	}
	if p.jwt.JWKSURL+p.jwt.Issuer+p.jwt.Audience != "" {
		config.AccessTokens, err = jwtauth.New(p.jwt)
		if err != nil {
			return err
		}
	}
	p.service, err = service.New(ctx, config)
	return err
}

// linkBase starts the links that users are given.
func (p *process) linkBase() string {
	if p.publicURL == nil {
		return p.url()
	}
	return p.publicURL.Scheme + "://" + p.publicURL.Host + string(p.basePath)
}
