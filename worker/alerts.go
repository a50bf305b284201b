package worker

import (
	"context"
	"errors"
	"time"

	"github.com/postrider-dev/postrider/internal/alert"
	"github.com/postrider-dev/postrider/internal/background"
)

// alertJobs are apart from each other, so that outages are noted on time however slow the SMTP server is.
func (w *Worker) alertJobs() []maintenanceJob {
	if w.config.Alerts == nil {
		return nil
	}
	return []maintenanceJob{
		{"alerts", "composing alerts", 10 * time.Second, w.composeAlerts},
		{"alert_mail", "sending alert mail", 5 * time.Second, w.sendAlertMail},
		{"alert_purge", "removing old alert mail", time.Hour, whole(w.config.Alerts.Purge)},
	}
}

func (w *Worker) composeAlerts(ctx context.Context, items *itemRunner) error {
	if err := w.config.Alerts.Observe(ctx); err != nil {
		return err
	}
	orgs, err := w.config.Alerts.Unreported(ctx)
	if err != nil {
		return err
	}
	for _, org := range orgs {
		items.note(ctx, w.config.Alerts.Compose(ctx, org))
	}
	return nil
}

// sendAlertMail ends its round when the SMTP server fails. That is not a stall, since a restart would not cure it.
func (w *Worker) sendAlertMail(ctx context.Context, items *itemRunner) error {
	for {
		found, err := w.config.Alerts.SendNext(ctx)
		if _, ofServer := errors.AsType[alert.ServerError](err); ofServer {
			items.note(ctx, err)
			return nil
		}
		if err != nil || !found {
			return err
		}
		background.Advance(ctx)
	}
}
