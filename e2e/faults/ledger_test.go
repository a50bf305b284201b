package faults

import (
	"fmt"
	"hash/crc32"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

// ledger knows what was published and what has arrived, in a few bytes for each event, and checks each arrival.
type ledger struct {
	mu sync.Mutex
	// events are by number. Number 0 is none, and counts as delivered.
	events            []entry
	accepted, missing int
	fault             fault
	// duplicates are by fault number and endpoint.
	duplicates [][]int
	// waiting says which endpoints have had no event numbered freshFrom or later.
	waiting   []bool
	freshFrom int
	broken    error
}

type entry struct {
	// ahead is the event before this one with the same ordering key.
	ahead int32
	// deliveryID is a checksum of the id that the event first came with.
	deliveryID uint32
	// deliveredIn is the fault in whose round the event last got a 200, or 0.
	deliveredIn int32
	requests    int16
	endpoint    int8
	accepted    bool
}

func newLedger(endpoints int) *ledger {
	return &ledger{events: []entry{{deliveredIn: 1}}, duplicates: [][]int{nil}, waiting: make([]bool, endpoints)}
}

// beginRound charges what happens from now on to a fault.
func (l *ledger) beginRound(f fault) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.fault = f
	l.duplicates = append(l.duplicates, make([]int, len(l.waiting)))
}

// add numbers an event that is about to be published. ahead is the one that it must follow, or 0.
func (l *ledger) add(endpoint, ahead int) (number int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.events = append(l.events, entry{endpoint: int8(endpoint), ahead: int32(ahead)})
	return len(l.events) - 1
}

// accept notes that events got 202. They may have arrived already.
func (l *ledger) accept(numbers []int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, number := range numbers {
		l.events[number].accepted = true
		l.accepted++
		if l.events[number].deliveredIn == 0 {
			l.missing++
		}
	}
}

// arrival is a request at the receiver.
type arrival struct {
	number, endpoint int
	deliveryID       string
	// failures is how many of this event's requests are to fail.
	failures int
}

// arrive checks and notes a request, and says whether it gets a 200.
func (l *ledger) arrive(a arrival) (succeeds bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.check(a); err != nil {
		l.note(err)
		return false
	}
	event := &l.events[a.number]
	event.deliveryID = checksum(a.deliveryID)
	event.requests++
	if a.number >= l.freshFrom {
		l.waiting[a.endpoint] = false
	}
	if int(event.requests) <= a.failures {
		return false
	}
	if event.deliveredIn != 0 {
		// A duplicate may come several faults later. Its cause is the fault that lost the earlier 200.
		l.duplicates[event.deliveredIn][a.endpoint]++
	} else if event.accepted {
		l.missing--
	}
	event.deliveredIn = int32(l.fault.number)
	return true
}

func (l *ledger) check(a arrival) error {
	if a.number < 1 || a.number >= len(l.events) || int(l.events[a.number].endpoint) != a.endpoint {
		return fmt.Errorf("endpoint %d got delivery %s, whose event was not published for it", a.endpoint, a.deliveryID)
	}
	event := l.events[a.number]
	if event.requests > 0 && event.deliveryID != checksum(a.deliveryID) {
		return fmt.Errorf("event %d was stored twice: it came again as another delivery, %s", a.number, a.deliveryID)
	}
	// A delivery starts when the one ahead has succeeded. So first arrivals are in the order of
	// publishing, and so are first successes. Only a duplicate may come late.
	if l.events[event.ahead].deliveredIn == 0 {
		return fmt.Errorf("event %d (delivery %s) is out of order: event %d, ahead of it, has not succeeded", a.number, a.deliveryID, event.ahead)
	}
	return nil
}

func checksum(id string) uint32 { return crc32.ChecksumIEEE([]byte(id)) }

// violate notes a broken promise. The first one ends the run.
func (l *ledger) violate(err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.note(err)
}

func (l *ledger) note(err error) {
	if l.broken == nil {
		l.broken = fmt.Errorf("%s: %w", l.fault, err)
	}
}

func (l *ledger) violation() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.broken
}

// expectFresh counts each endpoint as stalled until it gets an event that is published from now on.
func (l *ledger) expectFresh() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.freshFrom = len(l.events)
	for i := range l.waiting {
		l.waiting[i] = true
	}
}

func (l *ledger) stalled() (endpoints []int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for i, waiting := range l.waiting {
		if waiting {
			endpoints = append(endpoints, i)
		}
	}
	return endpoints
}

// haveArrived reports whether the receiver has had a request for each of the events.
func (l *ledger) haveArrived(numbers []int) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return !slices.ContainsFunc(numbers, func(number int) bool { return l.events[number].requests == 0 })
}

// totals counts the events that got 202, and those of them that have had no 200 yet.
type totals struct{ accepted, missing int }

func (l *ledger) totals() totals {
	l.mu.Lock()
	defer l.mu.Unlock()
	return totals{accepted: l.accepted, missing: l.missing}
}

// duplicatesOf returns a fault's duplicates by endpoint.
func (l *ledger) duplicatesOf(f fault) []int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.duplicates[f.number])
}

func (l *ledger) describeMissing() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	text := fmt.Sprintf("%d events wait for their 202, and %d that got it have not arrived", len(l.events)-1-l.accepted, l.missing)
	if oldest := slices.IndexFunc(l.events, func(e entry) bool { return e.accepted && e.deliveredIn == 0 }); oldest > 0 {
		event := l.events[oldest]
		text += fmt.Sprintf("; the oldest is number %d, for endpoint %d, which has had %d requests", oldest, event.endpoint, event.requests)
	}
	return text
}

func TestTheLedgerSeesEachBrokenPromise(t *testing.T) {
	// Event 2 follows event 1, whose first request fails.
	first := arrival{number: 1, deliveryID: "a", failures: 1}
	second := arrival{number: 2, deliveryID: "b"}
	after := func(arrivals ...arrival) *ledger {
		l := newLedger(2)
		l.beginRound(fault{number: 1})
		l.accept([]int{l.add(0, 0), l.add(0, 1)})
		for _, a := range arrivals {
			l.arrive(a)
		}
		return l
	}
	require.ErrorContains(t, after(first, second).violation(), "out of order")
	require.ErrorContains(t, after(first, arrival{number: 1, deliveryID: "c"}).violation(), "stored twice")
	require.ErrorContains(t, after(arrival{number: 1, endpoint: 1}).violation(), "not published for it")
	require.Equal(t, totals{accepted: 2, missing: 1}, after(first, first).totals())

	l := after(first, first, second)
	l.beginRound(fault{number: 2})
	l.expectFresh()
	l.arrive(first)
	l.arrive(arrival{number: l.add(1, 0), endpoint: 1})
	require.NoError(t, l.violation())
	require.Equal(t, []int{1, 0}, l.duplicatesOf(fault{number: 1}))
	require.Equal(t, []int{0}, l.stalled(), "an old event does not show that delivery has resumed")
}
