package workflows_test

import (
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/converter"

	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/models"
	"github.com/postrider-dev/postrider/workflows"
)

// audited returns what the audit log has of the delivery, newest first.
func (l *life) audited(t *testing.T) (entries []string) {
	scope := store.Scope{OrgID: l.Service.DefaultOrg()}
	found, err := l.Store.Audit(t.Context(), scope, store.AuditQuery{Targets: []string{l.id}}, store.Page{Limit: 50})
	require.NoError(t, err)
	for _, entry := range found.Rows {
		entries = append(entries, string(entry.Action)+" by "+entry.Actor)
	}
	return entries
}

const signalledRetry = "delivery.retry by " + models.ActorTemporal

func TestEachFailedAttemptFailsOneActivityAndIsSentOnce(t *testing.T) {
	t.Parallel()
	l := newLife(t, "rialto-bridge")
	l.RegisterDelayedCallback(func() { l.Patch(l.endpoint.ID, `{"url":"http://`+testkit.FreeAddress(t)+`"}`) }, time.Minute)
	var failures []error
	l.SetOnActivityCompletedListener(func(_ *activity.Info, _ converter.EncodedValue, err error) { failures = append(failures, err) })

	require.ErrorContains(t, l.run(), "all 4 scheduled attempts failed; last failure: connection failure")
	require.Len(t, failures, 4)
	for i, want := range []string{"HTTP 500", "HTTP 500", "connection failure", "connection failure"} {
		require.ErrorContains(t, failures[i], want)
	}
	require.Len(t, l.receiver.Requests(), 2)
	require.Len(t, l.attempts(t, models.TriggerScheduled), 4)
}

func TestOnlyRetriesFromOutsideAreAuditedAndEachOnce(t *testing.T) {
	t.Parallel()
	l := newLife(t, "rialto-bridge")
	named := &workflows.RetryRequest{ID: models.NewID()}
	l.retryAt(time.Second, nil)
	l.retryAt(2*time.Second, named)
	l.retryAt(3*time.Second, named)
	l.retryAt(4*time.Second, &workflows.RetryRequest{ID: models.AuditedRetryID(uuid.New())})
	require.Error(t, l.run())
	require.Len(t, l.attempts(t, models.TriggerManual), 3)
	require.Equal(t, []string{signalledRetry, signalledRetry}, l.audited(t))
}

func TestAFloodOfRetriesIsAuditedOnlyIfOneCameFromOutside(t *testing.T) {
	for name, c := range map[string]struct {
		first uuid.UUID
		want  []string
	}{
		"all from the service": {first: models.AuditedRetryID(uuid.New())},
		"one from outside":     {first: uuid.New(), want: []string{signalledRetry}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := newLife(t, "rialto-bridge")
			l.RegisterDelayedCallback(func() {
				l.SignalWorkflowSkippingWorkflowTask(workflows.SignalRetry, workflows.RetryRequest{ID: c.first})
				for range 20 {
					l.SignalWorkflowSkippingWorkflowTask(workflows.SignalRetry, workflows.RetryRequest{ID: models.AuditedRetryID(uuid.New())})
				}
				l.SignalWorkflow(workflows.SignalRetry, workflows.RetryRequest{ID: models.AuditedRetryID(uuid.New())})
			}, time.Second)
			require.Error(t, l.run())
			require.Len(t, l.attempts(t, models.TriggerManual), 1)
			require.Equal(t, c.want, l.audited(t))
		})
	}
}
