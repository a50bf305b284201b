package worker_test

import (
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/worker"
)

// The tests run a real worker in this process, where the race detector sees it, against the built binary's Temporal.

func TestMain(m *testing.M) { testkit.Main(m) }

// site is a rig with a Temporal of its own.
type site struct {
	*rig.Rig
	t        *testing.T
	temporal client.Client
	receiver *testkit.Receiver
}

func newSite(t *testing.T, schedule ...time.Duration) *site {
	t.Parallel()
	address := testkit.FreeAddress(t)
	server := testkit.Command(t, "temporal", "--temporal-listen", address, "--ui-listen", "127.0.0.1:0")
	server.Start()
	server.AwaitOutput("started")
	temporal, err := client.NewLazyClient(client.Options{HostPort: address, Logger: log.NewStructuredLogger(rig.Quiet)})
	require.NoError(t, err)
	t.Cleanup(temporal.Close)
	r := rig.New(t, rig.Options{Policy: func(p *profile.Policy) { p.RetrySchedule = schedule }})
	return &site{Rig: r, t: t, temporal: temporal, receiver: testkit.NewReceiver(t, 200)}
}

func (s *site) startWorker(batch bool) {
	w, err := worker.Start(s.t.Context(), worker.Config{
		Client: worker.NewClient(s.temporal, "postrider", rig.Quiet), Store: s.Store, Queue: s.Queue, Activities: s.Activities,
		Namespace: "default", AdminOrg: s.Service.DefaultOrg(), BatchFirstAttempts: batch, Log: rig.Quiet,
		OnFailure: func(err error) { s.t.Error(err) },
	})
	require.NoError(s.t, err)
	s.t.Cleanup(w.Stop)
}

func (s *site) awaitWorkflow(id string, status enums.WorkflowExecutionStatus) {
	s.t.Helper()
	testkit.Await(s.t, id+" to be "+status.String(), func() bool {
		described, _ := s.temporal.DescribeWorkflowExecution(s.t.Context(), id, "")
		return described.GetWorkflowExecutionInfo().GetStatus() == status
	})
}

func TestAWorkerDeliversABacklogAndRetriesItsFailures(t *testing.T) {
	for name, batch := range map[string]bool{"single": false, "batched": true} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, 10*time.Millisecond)
			var seen sync.Map
			s.receiver.Handle(func(w http.ResponseWriter, request testkit.Request) {
				if _, again := seen.LoadOrStore(request.DeliveryID(), true); !again {
					w.WriteHeader(http.StatusBadGateway)
				}
			})
			s.Register(s.receiver.URL, `"max_concurrency":4`)
			s.PublishMany(30)
			s.startWorker(batch)

			s.AwaitField("deliveries?status=success", "data.#", "30")
			require.Len(t, s.receiver.Requests(), 60)
			require.LessOrEqual(t, s.receiver.Peak(), 4)
		})
	}
}
