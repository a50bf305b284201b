package main

import (
	"context"
	"errors"
	"net"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/embedded"
	"github.com/postrider-dev/postrider/internal/handoff"
	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/mailer"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/relay"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/source"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/telemetry"
	"github.com/postrider-dev/postrider/internal/temporalclient"
	"github.com/postrider-dev/postrider/internal/tlscert"
)

const flushTimeout = 5 * time.Second

// roles says which parts a process runs.
type roles struct{ api, worker bool }

// process is the running parts of a server.
type process struct {
	*options
	roles
	started atomic.Bool
	failed  chan error
	// stops are run last to first.
	stops []func() error

	// sso is nil without single sign-on.
	sso *service.SSO

	listener net.Listener
	// certificate is nil without TLS.
	certificate *tlscert.Source

	active  *profile.Profile
	formats profile.Formats
	sender  *egress.Client
	brokers *broker.Brokers
	store   *store.Store
	queue   *queue.Queue
	// mailer is nil without --smtp-url.
	mailer *mailer.Mailer
	// ingester is what every source of events publishes through.
	ingester  *ingest.Ingester
	outboxes  []relay.Source
	relays    []*relay.Relay
	sources   []source.Source
	consumers []*source.Consumer
	metrics   *telemetry.Metrics
	monitor   *background.Monitor
	// defaultOrg also tells this installation from others in Temporal.
	defaultOrg uuid.UUID
	connection *temporalclient.Connection
	// embedded is nil if Temporal runs elsewhere.
	embedded *embedded.Server
	// handoff is nil without --temporal-standby.
	handoff   *handoff.Retries
	workflows watchedWorkflows
	service   *service.Service
	// webUI is nil unless this process serves it. closeWebUI ends its calls to Temporal.
	webUI      http.Handler
	closeWebUI func()
}

// runProcess starts the parts, calls started, and stops them when ctx ends or one of them fails.
func runProcess(ctx context.Context, o *options, r roles, started func(context.Context, *process) error) error {
	p := &process{options: o, roles: r, failed: make(chan error, 1), monitor: background.NewMonitor(o.log)}
	err := p.start(ctx)
	if err == nil {
		p.started.Store(true)
		err = started(ctx, p)
	}
	if err == nil {
		select {
		case <-ctx.Done():
		case err = <-p.failed:
		}
	}
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		err = nil
	}
	wasStarted := p.started.Swap(false)
	if wasStarted {
		o.log.Info("stopping; attempts in flight will finish first")
	}
	return errors.Join(err, p.stop())
}

// start starts the parts in order. A new source of events is one more part, after startIngest.
func (p *process) start(ctx context.Context) error {
	parts := []func(context.Context) error{p.prepare, p.openStore, p.watchAlertMail, p.connectTemporal, p.startIngest, p.startService, p.startRelays, p.startSources, p.startSSO, p.startWebUI, p.startHTTP, p.startWorker, p.startMonitor}
	for _, start := range parts {
		if err := start(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (p *process) onStop(stop func() error) { p.stops = append(p.stops, stop) }

func (p *process) stop() error {
	var err error
	for _, stop := range slices.Backward(p.stops) {
		err = errors.Join(err, stop())
	}
	return err
}

func (p *process) fail(err error) {
	select {
	case p.failed <- err:
	default:
	}
}

// prepare does what can fail on a wrong setting alone, before anything is written.
func (p *process) prepare(ctx context.Context) (err error) {
	p.active, p.formats, err = p.loadProfile()
	if err != nil {
		return err
	}
	if err := p.checkSSO(); err != nil {
		return err
	}
	if err := p.checkPortal(); err != nil {
		return err
	}
	p.outboxes, err = relay.ParseSources(p.outboxURLs)
	if err != nil {
		return err
	}
	p.sources, err = source.Parse(p.ingestURLs, sourceKinds...)
	if err != nil {
		return err
	}
	p.sender, err = p.newEgress()
	if err != nil {
		return err
	}
	p.brokers = p.newBrokers(p.sender)
	p.onStop(func() error {
		p.brokers.Close()
		return nil
	})
	p.mailer, err = p.newMailer()
	if err != nil {
		return err
	}
	if err := p.openListener(ctx); err != nil {
		return err
	}
	if p.collector == nil {
		return nil
	}
	flush, err := telemetry.StartTraces(ctx, *p.collector, version(), p.log)
	if err != nil {
		return err
	}
	p.onStop(func() error {
		ctx, cancel := context.WithTimeout(context.Background(), flushTimeout)
		defer cancel()
		_ = flush(ctx) // a collector that is unavailable has been logged, and is no reason to fail
		return nil
	})
	return nil
}
