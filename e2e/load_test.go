package e2e

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/testkit"
)

var (
	loadEvents = flag.Int("events", 240, "events that a crash test publishes")
	loadFaults = flag.Int("kills", 3, "faults that a crash test causes")
)

// shortSchedule has more attempts than the load's receiver fails.
const shortSchedule = "--retry-schedule=100ms,200ms,400ms,1s,1s,1s"

// loadConcurrency is the max_concurrency of the load's endpoint. It is low, so
// that a crash may repeat far fewer POSTs than have been made before it.
const loadConcurrency = 2

// load publishes events to a receiver that fails some of the time, and then compares the records with what it saw.
type load struct {
	t        *testing.T
	api      testkit.API
	receiver *testkit.Receiver

	mu sync.Mutex
	// statuses are the receiver's responses, by delivery.
	statuses map[string][]int
	accepted []string
}

func newLoad(t *testing.T, api testkit.API) *load {
	l := &load{t: t, api: api, receiver: testkit.NewReceiver(t, 200), statuses: map[string][]int{}}
	secret := api.Register(l.receiver.URL, fmt.Sprintf(`"max_concurrency":%d`, loadConcurrency)).Secret
	random := rand.New(rand.NewPCG(1, 2))
	l.receiver.Handle(func(w http.ResponseWriter, request testkit.Request) {
		assert.NoError(t, oracle.Verify("rialto", secret, request.Header, request.Body))
		l.mu.Lock()
		status, earlier := http.StatusOK, l.statuses[request.DeliveryID()]
		if len(earlier) < 3 && random.IntN(10) == 0 {
			status = http.StatusServiceUnavailable
		}
		l.statuses[request.DeliveryID()] = append(earlier, status)
		l.mu.Unlock()
		time.Sleep(5 * time.Millisecond) // so that a fault finds POSTs in flight
		w.WriteHeader(status)
	})
	return l
}

// run publishes the events in rounds, and causes a fault in the middle of each, when its deliveries have begun.
func (l *load) run(fault func()) {
	rounds := *loadFaults
	n := *loadEvents / rounds
	beforeFault := n / 4
	require.Greater(l.t, beforeFault, maxRepeats(batchedMode), "with so few events for each fault, repeating every POST would pass")
	for round := range rounds {
		seen := len(l.receiver.Requests())
		var publishers sync.WaitGroup
		var next atomic.Int64
		for range 8 {
			publishers.Go(func() {
				for i := next.Add(1); i <= int64(n); i = next.Add(1) {
					l.publish(fmt.Sprintf("%d-%d", round, i))
				}
			})
		}
		l.receiver.Await(seen + beforeFault)
		fault()
		publishers.Wait()
	}
}

// publish tries until it gets 202, with one key, as a careful publisher does.
func (l *load) publish(key string) {
	for l.t.Context().Err() == nil {
		response, err := l.api.With("Idempotency-Key", key).Try("POST", "events", testkit.Event(`{"key":"`+key+`"}`))
		if err == nil && response.Status != http.StatusServiceUnavailable {
			assert.Equal(l.t, http.StatusAccepted, response.Status, response.Body)
			l.mu.Lock()
			defer l.mu.Unlock()
			l.accepted = append(l.accepted, response.Text("delivery_ids.0"))
			return
		}
		time.Sleep(50 * time.Millisecond)
	}
}

// maxRepeats is the most POSTs that one crash may repeat: those in flight and, in a batch, those that ran ahead of their records.
func maxRepeats(mode string) int {
	if mode == batchedMode {
		return 4 * loadConcurrency
	}
	return loadConcurrency
}

// requireDelivered waits until every delivery has finished. It requires that none was lost, and that
// at most allowedRepeats POSTs were repeats: missing from the record, or sent after a success.
func (l *load) requireDelivered(allowedRepeats int) {
	t := l.t
	testkit.AwaitFor(t, 3*time.Minute+time.Duration(*loadEvents)*50*time.Millisecond, "every delivery to finish", func() bool {
		response := l.api.Do("GET", "deliveries?status=pending,failed&limit=1", "")
		return response.Status == http.StatusOK && response.Text("data") == "[]"
	})
	require.Len(t, l.api.All("deliveries?"), len(l.accepted), "a repeated publish made no second delivery")
	l.mu.Lock()
	defer l.mu.Unlock()
	duplicated, repeats := 0, 0
	for _, id := range l.accepted {
		record, statuses := l.api.Get("deliveries/"+id), l.statuses[id]
		require.Equal(t, "success", record.Text("status"))
		require.Contains(t, statuses, http.StatusOK, "delivery %s was lost", id)
		// The record has the receiver's responses, in the same order.
		rest := statuses
		for i, attempt := range record.Get("attempts").Array() {
			require.EqualValues(t, i+1, attempt.Get("attempt_number").Int())
			at := slices.Index(rest, int(attempt.Get("status_code").Int()))
			require.GreaterOrEqual(t, at, 0, "the receiver responded %v, and the record is %s", statuses, record.Body)
			rest = rest[at+1:]
		}
		unrecorded := len(statuses) - int(record.Get("attempt_count").Int())
		afterSuccess := len(statuses) - 1 - slices.Index(statuses, http.StatusOK)
		repeats += max(unrecorded, afterSuccess)
		if afterSuccess > 0 {
			duplicated++
		}
	}
	t.Logf("%d events accepted: 0 lost, %d duplicated, %d POSTs repeated of %d allowed", len(l.accepted), duplicated, repeats, allowedRepeats)
	require.LessOrEqual(t, repeats, allowedRepeats, "more POSTs were repeated than can have been in flight")
}
