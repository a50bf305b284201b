package main

import (
	"context"
	"errors"
	"net/url"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/embedded"
	"github.com/postrider-dev/postrider/internal/handoff"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/models"
	"github.com/postrider-dev/postrider/worker"
)

func (p *process) connectTemporal(ctx context.Context) error {
	org, err := p.store.DefaultOrganization(ctx)
	if err != nil {
		return err
	}
	p.defaultOrg = org.ID
	if p.temporal.address == "" {
		if p.temporal.namespace != embedded.Namespace {
			return errors.New("--temporal-namespace needs --temporal-address: the embedded Temporal has only the namespace default")
		}
		worker.LimitCache()
		server, err := p.startEmbedded(ctx)
		if err != nil {
			return err
		}
		p.onStop(server.Stop)
		p.temporal = temporalOptions{address: server.Address.String(), namespace: embedded.Namespace, taskQueue: p.temporal.taskQueue}
		if p.temporalUI == nil {
			p.temporalUI = &url.URL{Scheme: "http", Host: server.UIAddress.String()}
		}
	}
	p.connection, err = p.temporal.dial(p.defaultOrg, p.metrics.TemporalSDK(), p.log)
	if err != nil {
		return err
	}
	p.onStop(func() error {
		p.connection.Client.Close()
		return nil
	})
	p.metrics.Watch(p.monitor, p.checkTemporal)
	p.workflows = watchedWorkflows{Client: worker.NewClient(p.connection.Client, p.temporal.taskQueue, p.log), queue: p.queue}
	if p.standby {
		p.handoff = handoff.New(p.store.DB().Postgres(), p.log)
	}
	return nil
}

// watchedWorkflows is the service's way into Temporal.
type watchedWorkflows struct {
	*worker.Client
	queue *queue.Queue
}

// Retry also leaves a sync task, since Temporal accepts a signal for a workflow that is stuck as for any other.
func (w watchedWorkflows) Retry(ctx context.Context, d *models.Delivery) error {
	if err := w.Client.Retry(ctx, d); err != nil {
		return err
	}
	return w.queue.AddSyncTask(ctx, d.ID)
}

func (p *process) startWorker(ctx context.Context) error {
	if !p.worker {
		return nil
	}
	if p.standby {
		p.standBy(ctx)
		return nil
	}
	w, err := p.newWorker(ctx)
	if err != nil {
		return err
	}
	p.onStop(func() error {
		w.Stop()
		return nil
	})
	return nil
}

// newWorker returns a running worker, once Temporal responds.
func (p *process) newWorker(ctx context.Context) (*worker.Worker, error) {
	w, err := worker.Start(ctx, worker.Config{
		Client: p.workflows.Client, Store: p.store, Queue: p.queue, Namespace: p.temporal.namespace, AdminOrg: p.defaultOrg,
		Purge: p.retention > 0 || p.auditRetention > 0, BatchFirstAttempts: p.batchFirstAttempts, LongestWait: p.active.Policy.LongestWait(),
		EmbeddedTemporal: p.embedded != nil, Alerts: p.newAlerter(), Monitor: p.monitor, Log: p.log, OnFailure: p.fail,
		Activities: activities.New(activities.Config{
			Store: p.store, Queue: p.queue, Egress: p.sender, Brokers: p.brokers, Formats: p.formats, Policy: p.active.Policy,
			Retention: p.retention, AuditRetention: p.auditRetention, Log: p.log, Observer: p.metrics,
		}),
	})
	if err != nil {
		return nil, err
	}
	p.connection.WatchPolls(ctx, p.monitor)
	return w, nil
}
