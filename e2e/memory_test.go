package e2e

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

// It runs alone, since it keeps both cores busy.
func TestOnlySomeWaitingWorkflowsStayInMemory(t *testing.T) {
	const cached, deliveries = 256, 300
	debug, receiver, answer := testkit.FreeAddress(t), testkit.NewReceiver(t, 200), make(chan struct{})
	server := testkit.Serve(t, "--pprof", "--metrics-listen", debug, "--retry-schedule=1h", "--attempt-timeout=5m", "--org-concurrency=1000")
	receiver.Handle(func(w http.ResponseWriter, request testkit.Request) {
		select {
		case <-answer:
		case <-request.Context().Done():
		}
		w.WriteHeader(http.StatusServiceUnavailable)
	})
	for range 2 {
		server.Register(receiver.URL, `"max_concurrency":256`)
	}
	server.Post("events/batch", testkit.Batch(deliveries/2, emptyEvent)).Is(202)
	testkit.AwaitFor(t, 3*time.Minute, "every first attempt", func() bool { return len(receiver.Requests()) >= deliveries })
	close(answer)
	testkit.AwaitFor(t, 3*time.Minute, "every record", func() bool { return server.Get("deliveries?status=pending&limit=1").Text("data") == "[]" })

	testkit.Await(t, "the oldest workflows to leave memory", func() bool {
		stacks := testkit.NewAPI(t, "http://"+debug, "").Get("/debug/pprof/goroutine?debug=2").Body
		inMemory := strings.Count(stacks, "workflows.Delivery(")
		return 0 < inMemory && inMemory <= cached
	})
	receiver.Answer(200)
	oldest := receiver.Requests()[0].DeliveryID()
	server.Post("deliveries/"+oldest+"/retry", "").Is(202)
	server.AwaitStatus(oldest, "success")
	require.Len(t, receiver.Requests(), deliveries+1, "leaving memory in the middle of an attempt repeats none")
}
