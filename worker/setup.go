package worker

import (
	"context"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/diagnosis"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/temporalclient"
	"github.com/postrider-dev/postrider/workflows"
)

func (w *Worker) target() temporalclient.Target {
	return temporalclient.Target{
		Client: w.client.temporal, Namespace: w.config.Namespace, TaskQueue: w.client.taskQueue,
		Installation: w.config.AdminOrg, LongestWait: w.config.LongestWait,
	}
}

// setUpAttributes registers the search attributes that are missing, and keeps workflows off those that stay unusable.
func (w *Worker) setUpAttributes(ctx context.Context) error {
	if err := w.target().RegisterAttributes(ctx); err != nil {
		w.config.Log.DebugContext(ctx, "the search attributes could not be registered", "error", err)
	}
	bad, err := w.target().BadAttributes(ctx)
	if err != nil {
		return err
	}
	w.client.attributes.setBad(collect.Map(bad, func(a temporalclient.BadAttribute) string { return a.Name }))
	return nil
}

// setUpFailures lets failed attempts fail their activities once no worker of the first release can get the workflow.
// The operator says so by encrypting the URLs. Temporal's list of workers would not do: it forgets them when it restarts.
func (w *Worker) setUpFailures(ctx context.Context) error {
	upgrading, err := store.HasClearURLs(w.store.DB().Read(ctx))
	if err != nil {
		return err
	}
	w.config.Activities.ShowFailures(!upgrading)
	return nil
}

// setUp comes before the first workflow is started.
func (w *Worker) setUp(ctx context.Context) {
	if err := w.setUpAttributes(ctx); err != nil {
		// A start tests the other attributes. Only this one is first set later, where a refusal would fail the workflow's task.
		w.client.attributes.setBad([]string{workflows.StatusKey.GetName()})
	}
	_ = w.setUpFailures(ctx) // keepSetUp tries again, and logs the error
	w.logWarnings(ctx)
}

// logWarnings logs what Diagnose warns of, once for as long as it lasts. Its faults are left to the probes.
func (w *Worker) logWarnings(ctx context.Context) {
	current := map[diagnosis.Finding]bool{}
	for _, finding := range w.target().Diagnose(ctx) {
		if finding.Severity != diagnosis.Warning || ctx.Err() != nil {
			continue
		}
		current[finding] = true
		if !w.warned[finding] {
			w.config.Log.WarnContext(ctx, finding.Message, "fix", finding.Fix)
		}
	}
	w.warned = current
}

// keepSetUp follows changes to the namespace, and puts back what is lost when Temporal's store is replaced.
func (w *Worker) keepSetUp(ctx context.Context, items *itemRunner) error {
	if w.config.Purge {
		items.note(ctx, w.keepSchedule(ctx))
	}
	if err := w.setUpAttributes(ctx); !temporalclient.Denied(err) {
		items.note(ctx, err)
	}
	items.note(ctx, w.setUpFailures(ctx))
	w.logWarnings(ctx)
	return nil
}
