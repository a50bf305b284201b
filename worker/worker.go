// Package worker owns all that talks to Temporal: the worker that runs the workflows, the client that starts them for
// the dispatcher and the API, and the maintenance jobs that reconcile workflows with the records.
package worker

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"
	"go.temporal.io/sdk/interceptor"
	sdkworker "go.temporal.io/sdk/worker"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/alert"
	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/diagnosis"
	"github.com/postrider-dev/postrider/internal/dispatch"
	"github.com/postrider-dev/postrider/internal/floodlog"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/workflows"
)

const (
	// maxExecutions is far above what one organization may take. A hanging first attempt holds a workflow task.
	maxExecutions = 4096
	// cachedWorkflows bounds the memory of deliveries that wait on timers; the others are replayed when they wake.
	cachedWorkflows = 256
	// stopTimeout is for reporting to Temporal what Drain has already waited for.
	stopTimeout = 3 * time.Second
)

// Config is what a worker works with.
type Config struct {
	Client     *Client
	Store      *store.Store
	Queue      *queue.Queue
	Activities *activities.Activities
	Namespace  string
	// AdminOrg is the organization whose endpoints get the notices. Its id also tells this installation from others.
	AdminOrg uuid.UUID
	// Purge turns on the schedule that applies the retention.
	Purge bool
	// BatchFirstAttempts lets a backlog of first attempts share a workflow.
	BatchFirstAttempts bool
	// EmbeddedTemporal says that Temporal runs in this process, on the cores that serve publishers.
	// An endpoint in a burst then makes way for the others.
	EmbeddedTemporal bool
	// LongestWait is the longest time between two attempts. A shorter retention of the namespace gets a warning.
	LongestWait time.Duration
	// Alerts, unless nil, mails organizations about their endpoints.
	Alerts *alert.Alerter
	// Monitor, unless nil, watches the dispatcher and the maintenance jobs.
	Monitor *background.Monitor
	// OnFailure is called if the worker cannot go on, as when its namespace is deleted.
	OnFailure func(error)
	Log       *slog.Logger
}

// Worker is a Temporal worker with its dispatcher.
type Worker struct {
	config   Config
	client   *Client
	store    *store.Store
	queue    *queue.Queue
	temporal sdkworker.Worker
	stop     context.CancelFunc
	running  sync.WaitGroup

	// warned are the warnings about the set-up that have been logged and still hold.
	warned  map[diagnosis.Finding]bool
	rescues *floodlog.Log
}

// LimitCache bounds the workflows that this process keeps in memory. Start calls it, but the first Temporal worker
// in a process fixes the size for all, so one that runs others, as a Temporal server does, must call it before them.
func LimitCache() { sdkworker.SetStickyWorkflowCacheSize(cachedWorkflows) }

// Start waits for Temporal until ctx ends, then works until Stop.
func Start(ctx context.Context, config Config) (*Worker, error) {
	LimitCache()
	w := &Worker{config: config, client: config.Client, store: config.Store, queue: config.Queue, rescues: floodlog.New(config.Log, 1)}
	if err := w.target().Await(ctx, config.Log); err != nil {
		return nil, err
	}
	w.setUp(ctx)
	w.temporal = sdkworker.New(w.client.temporal, w.client.taskQueue, sdkworker.Options{
		MaxConcurrentWorkflowTaskExecutionSize:  maxExecutions,
		MaxConcurrentLocalActivityExecutionSize: maxExecutions,
		MaxConcurrentActivityExecutionSize:      maxExecutions,
		MaxHeartbeatThrottleInterval:            queue.RenewInterval,
		Interceptors:                            []interceptor.WorkerInterceptor{&ownership{worker: w}},
		WorkerStopTimeout:                       stopTimeout,
		DeadlockDetectionTimeout:                5 * time.Second, // a starved CPU is no deadlock
		OnFatalError:                            func(err error) { config.OnFailure(fmt.Errorf("the Temporal worker stopped: %w", err)) },
	})
	workflows.Register(w.temporal)
	config.Activities.Register(w.temporal)
	if err := w.temporal.Start(); err != nil {
		return nil, fmt.Errorf("starting the Temporal worker: %w", err)
	}

	ctx, w.stop = context.WithCancel(context.WithoutCancel(ctx))
	w.running.Go(func() { w.queue.Listen(ctx) })
	dispatcher := dispatch.New(dispatch.Config{
		Queue: w.queue, Starter: starter{w}, Batch: config.BatchFirstAttempts, SharesCores: config.EmbeddedTemporal, Log: config.Log,
	})
	w.running.Go(func() { dispatcher.Run(config.Monitor.Watch(ctx, "dispatcher", background.StallLimit)) })
	for _, job := range slices.Concat(w.maintenanceJobs(), w.alertJobs()) {
		w.running.Go(func() { w.repeat(ctx, job) })
	}
	return w, nil
}

// Stop starts nothing more, and returns when the attempts in flight are on record.
func (w *Worker) Stop() {
	w.stop()
	w.running.Wait()
	w.config.Activities.Drain()
	w.temporal.Stop()
	w.rescues.Flush()
}
