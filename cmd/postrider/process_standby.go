package main

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/embedded"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
	"github.com/postrider-dev/postrider/worker"
)

// whileReplaced calls run, and with --temporal-standby calls it again each time that another process has taken over.
func (o *options) whileReplaced(ctx context.Context, run func() error) error {
	for {
		err := run()
		if !o.standby || !errors.Is(err, embedded.ErrReplaced) {
			return err
		}
		if ctx.Err() != nil {
			return nil //nolint:nilerr // it was asked to stop, so being replaced is no failure
		}
		o.log.WarnContext(ctx, "the embedded Temporal has stopped, and this process will stand by again", "error", err)
	}
}

// standBy starts Temporal and the worker once this process is the owner. It does not wait, so the API serves meanwhile.
func (p *process) standBy(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	var takingOver sync.WaitGroup
	var running *worker.Worker
	takingOver.Go(func() {
		err := p.embedded.Start(ctx)
		if err == nil {
			running, err = p.newWorker(ctx)
		}
		switch {
		case err == nil:
			p.log.InfoContext(ctx, "this process runs the embedded Temporal", "temporal", p.temporal.address)
			p.handoff.Serve(ctx, p.retryForStandby)
		case ctx.Err() == nil:
			p.fail(err)
		}
	})
	p.onStop(func() error {
		cancel()
		takingOver.Wait()
		if running != nil {
			running.Stop()
		}
		return nil
	})
}

// standingBy reports whether this process waits to run the embedded Temporal.
func (p *process) standingBy() bool { return p.standby && !p.embedded.Started() }

// checkTemporal returns nil if Temporal can work. A standby cannot call the owner's, and goes by its renewals.
func (p *process) checkTemporal(ctx context.Context) error {
	switch {
	case !p.standingBy():
		return p.connection.Check(ctx)
	case p.embedded.SeesOwner():
		return nil
	default:
		return errors.New("this standby has not seen an owner of the embedded Temporal renew its lock yet")
	}
}

func (p *process) retryForStandby(ctx context.Context, id uuid.UUID) error {
	d, err := p.store.AnyDelivery(ctx, id)
	if err != nil {
		return fmt.Errorf("reading delivery %s: %w", id, err)
	}
	return p.workflows.Retry(ctx, d)
}

func (p *process) serviceWorkflows() service.Workflows {
	if p.standby {
		return standbyWorkflows{p}
	}
	return p.workflows
}

// standbyWorkflows leaves to the owner what the service asks of Temporal, while this process stands by.
type standbyWorkflows struct{ p *process }

// Retry returns once Temporal has the retry.
func (w standbyWorkflows) Retry(ctx context.Context, d *models.Delivery) error {
	if w.p.standingBy() {
		return w.p.handoff.Ask(ctx, d.ID)
	}
	return w.p.workflows.Retry(ctx, d)
}

// StartReplay does nothing on a standby: a worker starts any replay that has a record and no workflow.
func (w standbyWorkflows) StartReplay(ctx context.Context, replay *models.Replay) error {
	if w.p.standingBy() {
		return nil
	}
	return w.p.workflows.StartReplay(ctx, replay)
}
