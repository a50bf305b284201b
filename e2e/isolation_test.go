package e2e

import (
	"fmt"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func emptyEvent(int) string { return testkit.Event(`{}`) }

func TestAHangingEndpointHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, mode string) {
		server := testkit.Serve(t, "--attempt-timeout=5m", mode)
		hanging, healthy := testkit.NewReceiver(t, 200), testkit.NewReceiver(t, 200)
		hanging.Hang()
		server.Register(hanging.URL)
		for range 2 {
			server.Post("events/batch", testkit.Batch(1000, emptyEvent)).Is(202)
		}
		hanging.Await(16)

		server.Register(healthy.URL)
		server.Post("events/batch", testkit.Batch(50, emptyEvent)).Is(202)
		healthy.Await(50)
		require.Len(t, hanging.Requests(), 16, "those are still hanging, and no other was started")
	})
}

func TestRetriesCountTowardAnEndpointsLimitAcrossWorkers(t *testing.T) {
	t.Parallel()
	inBothModes(t, func(t *testing.T, mode string) {
		c := startCluster(t, testkit.Database(t), 2, "--retry-schedule=10ms,10ms", mode)
		receiver := testkit.NewReceiver(t, 200)
		receiver.Handle(func(w http.ResponseWriter, _ testkit.Request) {
			time.Sleep(100 * time.Millisecond)
			w.WriteHeader(http.StatusBadGateway)
		})
		c.api.Register(receiver.URL, `"max_concurrency":3`)
		c.api.Post("events/batch", testkit.Batch(20, emptyEvent)).Is(202)

		records := c.api.AwaitField("deliveries?status=exhausted", "data.#", "20")
		require.Len(t, receiver.Requests(), 60, "waiting for capacity spent no attempt")
		require.LessOrEqual(t, receiver.Peak(), 3)
		require.Less(t, len(operate(t, c.address).history(records.Text("data.0.workflow_id")).Events), 100)
	})
}

func TestOrderAndRateLimitHoldAcrossWorkers(t *testing.T) {
	t.Parallel()
	c := startCluster(t, testkit.Database(t), 2, "--retry-schedule=50ms")
	ordered, limited := testkit.NewReceiver(t, 200), testkit.NewReceiver(t, 200)
	var failedOnce sync.Map
	ordered.Handle(func(w http.ResponseWriter, request testkit.Request) {
		if _, again := failedOnce.LoadOrStore(request.DeliveryID(), true); !again && gjson.GetBytes(request.Body, "data.i").Int()%4 == 0 {
			w.WriteHeader(http.StatusBadGateway)
		}
	})
	c.api.Register(ordered.URL, `"ordered":true`)
	c.api.Register(limited.URL, `"rate_limit":10`)
	began := time.Now()
	c.api.Post("events/batch", testkit.Batch(30, func(i int) string {
		return testkit.Event(fmt.Sprintf(`{"i":%d}`, i), fmt.Sprintf(`"entity_id":%d`, i%3))
	})).Is(202)

	c.api.AwaitField("deliveries?status=success&limit=100", "data.#", "60")
	require.Len(t, ordered.Requests(), 30+8, "every fourth event failed once")
	require.Len(t, limited.Requests(), 30)
	last := map[int64]int64{}
	for _, request := range ordered.Requests() {
		i := gjson.GetBytes(request.Body, "data.i").Int()
		require.GreaterOrEqual(t, i, last[i%3])
		last[i%3] = i
	}
	// A loaded machine can only make these later, never earlier.
	for i, request := range limited.Requests() {
		require.GreaterOrEqual(t, request.At.Sub(began), time.Duration(i)*100*time.Millisecond)
	}
}
