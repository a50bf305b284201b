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

// load publishes events to a receiver that fails some of the time, and then compares the records with what it saw.
type load struct {
	t        *testing.T
	api      testkit.API
	receiver *testkit.Receiver

	mu sync.Mutex
	// answers are by delivery: the statuses that the receiver gave.
	answers  map[string][]int
	accepted []string
}

func newLoad(t *testing.T, api testkit.API) *load {
	l := &load{t: t, api: api, receiver: testkit.NewReceiver(t, 200), answers: map[string][]int{}}
	secret := api.Register(l.receiver.URL).Secret
	dice := rand.New(rand.NewPCG(1, 2))
	l.receiver.Handle(func(w http.ResponseWriter, request testkit.Request) {
		assert.NoError(t, oracle.Verify("rialto", secret, request.Header, request.Body))
		l.mu.Lock()
		status, earlier := http.StatusOK, l.answers[request.DeliveryID()]
		if len(earlier) < 3 && dice.IntN(10) == 0 {
			status = http.StatusServiceUnavailable
		}
		l.answers[request.DeliveryID()] = append(earlier, status)
		l.mu.Unlock()
		time.Sleep(5 * time.Millisecond) // so that a fault finds POSTs in flight
		w.WriteHeader(status)
	})
	return l
}

// run publishes the events in rounds, and causes a fault in the middle of each, when its deliveries have begun.
func (l *load) run(fault func()) {
	rounds := *loadFaults
	for round := range rounds {
		seen, n := len(l.receiver.Requests()), *loadEvents/rounds
		var publishers sync.WaitGroup
		var next atomic.Int64
		for range 8 {
			publishers.Go(func() {
				for i := next.Add(1); i <= int64(n); i = next.Add(1) {
					l.publish(fmt.Sprintf("%d-%d", round, i))
				}
			})
		}
		l.receiver.Await(seen + n/4)
		fault()
		publishers.Wait()
	}
}

// publish tries until it gets 202, with one key, as a careful publisher does.
func (l *load) publish(key string) {
	for l.t.Context().Err() == nil {
		answer, err := l.api.With("Idempotency-Key", key).Try("POST", "events", testkit.Event(`{"key":"`+key+`"}`))
		if err == nil && answer.Status != http.StatusServiceUnavailable {
			assert.Equal(l.t, http.StatusAccepted, answer.Status, answer.Body)
			l.mu.Lock()
			defer l.mu.Unlock()
			l.accepted = append(l.accepted, answer.Text("delivery_ids.0"))
			return
		}
		time.Sleep(50 * time.Millisecond)
	}
}

// settle waits until nothing is unfinished, and requires that nothing was lost. It returns
// a count of duplicates and of POSTs not on record, which only a fault in the middle of an attempt may cause.
func (l *load) settle() (repeats int) {
	t := l.t
	testkit.AwaitFor(t, 3*time.Minute+time.Duration(*loadEvents)*50*time.Millisecond, "every delivery to finish", func() bool {
		answer := l.api.Do("GET", "deliveries?status=pending,failed&limit=1", "")
		return answer.Status == http.StatusOK && answer.Text("data") == "[]"
	})
	require.Len(t, l.api.All("deliveries?"), len(l.accepted), "a repeated publish made no second delivery")
	l.mu.Lock()
	defer l.mu.Unlock()
	duplicated, unrecorded := 0, 0
	for _, id := range l.accepted {
		record, answers := l.api.Get("deliveries/"+id), l.answers[id]
		require.Equal(t, "success", record.Text("status"))
		require.Contains(t, answers, http.StatusOK, "delivery %s was lost", id)
		// What is on record is what the receiver answered, in the same order.
		rest := answers
		for i, attempt := range record.Get("attempts").Array() {
			require.EqualValues(t, i+1, attempt.Get("attempt_number").Int())
			at := slices.Index(rest, int(attempt.Get("status_code").Int()))
			require.GreaterOrEqual(t, at, 0, "the receiver answered %v, and the record is %s", answers, record.Body)
			rest = rest[at+1:]
		}
		unrecorded += len(answers) - int(record.Get("attempt_count").Int())
		if slices.Index(answers, http.StatusOK) < len(answers)-1 {
			duplicated++
		}
	}
	t.Logf("%d events accepted, %d faults: 0 lost, %d duplicated, %d POSTs not on record", len(l.accepted), *loadFaults, duplicated, unrecorded)
	return unrecorded + duplicated
}
