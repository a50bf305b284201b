package main

import (
	"context"
	"time"

	"github.com/postrider-dev/postrider/internal/alert"
	"github.com/postrider-dev/postrider/internal/portal"
)

// watchAlertMail is for the API too, which so reports mail that waits although no worker is left.
func (p *process) watchAlertMail(context.Context) error {
	if p.mailer == nil {
		return nil
	}
	p.metrics.WatchAlertMail(func(ctx context.Context) (time.Duration, int, error) {
		backlog, err := alert.ReadBacklog(ctx, p.store.DB())
		return backlog.Waiting.Age, backlog.Refused.Count, err
	})
	return nil
}

// newAlerter returns nil without --smtp-url.
func (p *process) newAlerter() *alert.Alerter {
	if p.mailer == nil {
		return nil
	}
	return alert.New(alert.Config{Store: p.store, Mailer: p.mailer, PortalURL: p.linkBase() + portal.Prefix, Log: p.log})
}
