package workflows_test

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/testsuite"
	"pgregory.net/rapid"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
	"github.com/postrider-dev/postrider/workflows"
)

func TestMain(m *testing.M) {
	testkit.Seeded(40)
	testkit.Main(m)
}

// life is one delivery, with real activities, store and receiver, in Temporal's time-skipping environment.
type life struct {
	*rig.Rig
	*testsuite.TestWorkflowEnvironment
	receiver *testkit.Receiver
	endpoint testkit.Endpoint
	id       string
	// inWorkflow are the workflow's activities. The rig's own go on returning failed attempts as results.
	inWorkflow *activities.Activities
}

func newLife(t *testing.T, profile string) *life {
	l := &life{Rig: rig.New(t, rig.Options{Profile: profile}), receiver: testkit.NewReceiver(t, 500)}
	l.inWorkflow = l.NewActivities()
	l.inWorkflow.ShowFailures(true)
	l.Do("PUT", "event-types/"+testkit.EventType, "{}").Is(200)
	l.endpoint = l.Register(l.receiver.URL)
	l.begin()
	return l
}

// begin publishes an event, and makes an environment for its workflow.
func (l *life) begin() {
	l.TestWorkflowEnvironment = l.Suite.NewTestWorkflowEnvironment()
	l.SetStartTime(l.Store.Now())
	l.SetTestTimeout(time.Minute)
	l.SetClock(l.Now)
	workflows.Register(l.TestWorkflowEnvironment)
	l.inWorkflow.Register(l.TestWorkflowEnvironment)
	l.id = l.Publish(`{"n":1}`)
}

func (l *life) run() error {
	d := l.Delivery(l.id)
	l.ExecuteWorkflow(workflows.DeliveryName, workflows.DeliveryInput{ID: d.ID, Progress: activities.ProgressOf(d)})
	return l.GetWorkflowError()
}

func (l *life) retryAt(at time.Duration, request *workflows.RetryRequest) {
	l.RegisterDelayedCallback(func() { l.SignalWorkflow(workflows.SignalRetry, request) }, at)
}

func (l *life) attempts(t require.TestingT, trigger models.Trigger) (picked []models.Attempt) {
	all, err := l.Store.Attempts(context.Background(), l.Delivery(l.id))
	require.NoError(t, err)
	for i, attempt := range all {
		require.Equal(t, i+1, attempt.Number, "attempt numbers have no gap")
		if attempt.Trigger == trigger {
			picked = append(picked, attempt)
		}
	}
	return picked
}

// waits are the pauses between the scheduled attempts.
func (l *life) waits(t require.TestingT) (waits []string) {
	attempts := l.attempts(t, models.TriggerScheduled)
	for i := 1; i < len(attempts); i++ {
		waits = append(waits, attempts[i].AttemptedAt.Sub(attempts[i-1].EndedAt()).Round(time.Second).String())
	}
	return waits
}

func durations(t *testing.T, list string) (spans []string) {
	for _, text := range strings.Fields(list) {
		span, err := time.ParseDuration(text)
		require.NoError(t, err)
		spans = append(spans, span.String())
	}
	return spans
}

// requireWaits requires these pauses between the scheduled attempts, each with the profile's jitter for this delivery.
func (l *life) requireWaits(t *testing.T, waits []string) {
	attempts := l.attempts(t, models.TriggerScheduled)
	require.Len(t, attempts, len(waits)+1)
	for step, text := range waits {
		wait, err := time.ParseDuration(text)
		require.NoError(t, err)
		wait += l.Service.Profile().Policy.Jitter(wait, attempts[step].DeliveryID, step)
		require.WithinDuration(t, attempts[step].EndedAt().Add(wait), attempts[step+1].AttemptedAt, time.Second/2)
	}
}

const rialtoWaits = "30s 2m 15m 1h 4h 12h 24h"

func TestEachProfileRunsItsWholeSchedule(t *testing.T) {
	for profile, schedule := range map[string]string{
		"rialto":        rialtoWaits,
		"rialto-bridge": "30s 2m 8m",
		"custody":       "10s 30s 1m 5m 15m",
		"rillet":        "2s 4s 1m 2s 4s 10m 2s 4s 1h 2s 4s 6h 2s 4s",
		"fractal":       "30s 1m 2m 4m 8m 16m 32m 64m",
		"standard":      "5s 5m 30m 2h 5h 10h 14h 20h 24h",
		"svix":          "5s 5m 30m 2h 5h 10h 10h",
	} {
		t.Run(profile, func(t *testing.T) {
			t.Parallel()
			l := newLife(t, profile)
			require.ErrorContains(t, l.run(), "scheduled attempts failed")

			waits := durations(t, schedule)
			l.requireWaits(t, waits)
			require.Equal(t, models.StatusExhausted, l.Delivery(l.id).Status)
			requests := l.receiver.Requests()
			require.Len(t, requests, len(waits)+1)
			require.Equal(t, requests[0].Body, requests[len(waits)].Body)
		})
	}
}

func TestTheDefaultScheduleTakes41Hours17Minutes30Seconds(t *testing.T) {
	t.Parallel()
	l := newLife(t, "rialto")
	began := l.Now()
	require.Error(t, l.run())
	waited := l.Now().Sub(began)
	for _, attempt := range l.attempts(t, models.TriggerScheduled)[:7] {
		waited -= attempt.EndedAt().Sub(attempt.AttemptedAt)
	}
	require.Equal(t, 41*time.Hour+17*time.Minute+30*time.Second, waited.Round(time.Second))
}

func TestALateRetryKeepsItsIDAndSignsAFreshTime(t *testing.T) {
	t.Parallel()
	l := newLife(t, "rillet")
	require.Error(t, l.run())
	first, last := l.receiver.Requests()[0], l.receiver.Requests()[14]
	require.Equal(t, first.Header.Get("X-Rillet-Id"), last.Header.Get("X-Rillet-Id"))
	require.Equal(t, l.Now().UTC().Format(time.RFC3339), last.Header.Get("X-Rillet-Timestamp"))
	require.NoError(t, oracle.Verify("rillet", l.endpoint.Secret, last.Header, last.Body))
}

func TestManualRetryKeepsTheSchedule(t *testing.T) {
	t.Parallel()
	l := newLife(t, "rialto")
	l.retryAt(10*time.Second, nil)
	l.retryAt(3*time.Hour, nil)
	require.Error(t, l.run())
	require.Equal(t, durations(t, rialtoWaits), l.waits(t))
	require.Len(t, l.attempts(t, models.TriggerManual), 2)
}

func TestManualSuccessEndsTheDelivery(t *testing.T) {
	t.Parallel()
	l := newLife(t, "rialto")
	l.RegisterDelayedCallback(func() { l.receiver.Answer(204) }, 5*time.Minute)
	l.retryAt(6*time.Minute, nil)
	require.NoError(t, l.run())
	require.Len(t, l.receiver.Requests(), 4)
	require.Equal(t, models.StatusSuccess, l.Delivery(l.id).Status)
}

func TestARetryIsNotLostWhenItMeetsATimerOrTheClose(t *testing.T) {
	t.Parallel()
	l := newLife(t, "rialto")
	l.SetOnTimerFiredListener(func(string) { l.SignalWorkflow(workflows.SignalRetry, nil) })
	// This one lands during what would be the last attempt.
	l.receiver.Handle(func(w http.ResponseWriter, _ testkit.Request) {
		if len(l.receiver.Requests()) == 15 {
			l.SignalWorkflow(workflows.SignalRetry, nil)
		}
		w.WriteHeader(http.StatusBadGateway)
	})
	require.ErrorContains(t, l.run(), "scheduled attempts failed")
	require.Len(t, l.attempts(t, models.TriggerScheduled), 8)
	require.Len(t, l.attempts(t, models.TriggerManual), 8)
}

func TestTheSameRequestTwiceMakesOneAttempt(t *testing.T) {
	t.Parallel()
	l := newLife(t, "rialto-bridge")
	request := &workflows.RetryRequest{ID: models.NewID()}
	l.retryAt(time.Second, request)
	l.retryAt(2*time.Second, request)
	require.Error(t, l.run())
	require.Len(t, l.attempts(t, models.TriggerManual), 1)
	require.Len(t, l.receiver.Requests(), 5)
}

func TestAWorkflowStartedFromAStaleRecordRepeatsNothing(t *testing.T) {
	t.Parallel()
	l := newLife(t, "rialto")
	stale := l.Delivery(l.id)
	l.Attempt(l.id)
	l.ExecuteWorkflow(workflows.DeliveryName, workflows.DeliveryInput{ID: stale.ID, Progress: activities.ProgressOf(stale)})
	require.Equal(t, durations(t, rialtoWaits), l.waits(t))
	require.Len(t, l.receiver.Requests(), 8)
}

func TestCancellingDuringAPostStillRecordsIt(t *testing.T) {
	t.Parallel()
	l := newLife(t, "rialto")
	l.receiver.Handle(func(w http.ResponseWriter, _ testkit.Request) {
		if len(l.receiver.Requests()) == 2 {
			l.CancelWorkflow()
		}
		w.WriteHeader(http.StatusBadGateway)
	})
	require.True(t, temporal.IsCanceledError(l.run()))
	require.Len(t, l.attempts(t, models.TriggerScheduled), 2)
	require.Equal(t, models.StatusCancelled, l.Delivery(l.id).Status)
}

func TestRetryAfterOnlyLengthensAWaitAndOnlySoFar(t *testing.T) {
	t.Parallel()
	l := newLife(t, "standard")
	l.receiver.Handle(func(w http.ResponseWriter, _ testkit.Request) {
		if n := len(l.receiver.Requests()); n <= 3 {
			w.Header().Set("Retry-After", []string{"120", "1", "315360000"}[n-1])
			w.WriteHeader(http.StatusTooManyRequests)
		}
	})
	require.NoError(t, l.run())
	l.requireWaits(t, durations(t, "2m 5m 90m"))
}

func TestAnAttemptThatWaitsForCapacitySpendsNothing(t *testing.T) {
	t.Parallel()
	l := newLife(t, "rialto-bridge")
	l.Patch(l.endpoint.ID, `{"max_concurrency":1}`)
	l.Drain()
	l.Publish(`{}`)
	hog := l.Claim()[0]

	activityRuns := 0
	l.inWorkflow.ShowFailures(false) // so that only waiting runs an activity
	l.SetOnActivityStartedListener(func(*activity.Info, context.Context, converter.EncodedValues) { activityRuns++ })
	l.RegisterDelayedCallback(func() {
		require.Equal(t, 1, activityRuns, "it asked once in ten hours")
		require.Len(t, l.receiver.Requests(), 1)
		l.Attempt(hog.Delivery.ID.String())
		grant := l.Claim()[0]
		require.True(t, grant.Resume)
		l.SignalWorkflow(workflows.SignalTurn, nil)
	}, 10*time.Hour)
	require.ErrorContains(t, l.run(), "all 4 scheduled attempts failed")
	require.Len(t, l.attempts(t, models.TriggerScheduled), 4)
}

func TestAnyMixOfFailuresRetriesAndCancelsEndsLegally(t *testing.T) {
	t.Parallel()
	l := newLife(t, "custody")
	l.Post("deliveries/"+l.id+"/cancel", "").Is(200)
	moment := rapid.Map(rapid.SampledFrom([]int{0, 1, 10, 11, 40, 100, 400, 1299, 1300}), func(s int) time.Duration { return time.Duration(s) * time.Second })
	rapid.Check(t, func(t *rapid.T) {
		l.begin()
		l.inWorkflow.ShowFailures(rapid.Bool().Draw(t, "show failures"))
		before := len(l.receiver.Requests())
		failures := rapid.IntRange(0, 12).Draw(t, "failures")
		l.receiver.Handle(func(w http.ResponseWriter, _ testkit.Request) {
			if len(l.receiver.Requests())-before <= failures {
				w.WriteHeader(http.StatusInternalServerError)
			}
		})
		retries := rapid.SliceOfN(moment, 0, 4).Draw(t, "retries")
		for _, at := range retries {
			l.retryAt(at, nil)
		}
		stop := rapid.SampledFrom([]string{"never", "workflow", "api"}).Draw(t, "cancel")
		l.RegisterDelayedCallback(map[string]func(){
			"never": func() {}, "workflow": l.CancelWorkflow, "api": func() { l.Post("deliveries/"+l.id+"/cancel", "") },
		}[stop], moment.Draw(t, "at"))
		err := l.run()

		d, scheduled, manual := l.Delivery(l.id), l.attempts(t, models.TriggerScheduled), l.attempts(t, models.TriggerManual)
		posts := len(l.receiver.Requests()) - before
		require.Equal(t, posts, len(scheduled)+len(manual), "every POST is on record")
		require.LessOrEqual(t, len(manual), len(retries))
		require.LessOrEqual(t, posts, failures+1, "nothing follows a success")
		require.Nil(t, d.NextAttemptAt)
		switch {
		case posts == failures+1:
			require.Equal(t, models.StatusSuccess, d.Status)
			require.NoError(t, err)
		case temporal.IsCanceledError(err):
			require.Equal(t, models.StatusCancelled, d.Status)
			require.NotEqual(t, "never", stop)
		default:
			require.Equal(t, models.StatusExhausted, d.Status)
			require.Len(t, scheduled, 6)
		}
		require.Empty(t, l.Claim(), "nothing is left in the queue")
	})
}

func TestAFloodOfRetriesMakesFewAttempts(t *testing.T) {
	t.Parallel()
	l := newLife(t, "rialto-bridge")
	l.RegisterDelayedCallback(func() {
		for range 500 {
			l.SignalWorkflowSkippingWorkflowTask(workflows.SignalRetry, nil)
		}
		l.SignalWorkflow(workflows.SignalRetry, nil)
	}, time.Second)
	require.Error(t, l.run())
	require.Len(t, l.attempts(t, models.TriggerManual), 1)
}
