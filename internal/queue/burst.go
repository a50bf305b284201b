package queue

import (
	"maps"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/store"
)

const (
	// minWaitingPublishers in one commit show that publishers wait for the server. A lone batch does not.
	minWaitingPublishers = 4
	// bestDeliveryTime is the least time on a core for a delivery with a workflow of its own.
	bestDeliveryTime = 5 * time.Millisecond
	// An endpoint is in a burst while it has been given burstThreshold more work than the cores could have done.
	burstThreshold = 100 * time.Millisecond
	// burstMemory caps that work, so that a burst is forgotten soon after its end.
	burstMemory = 500 * time.Millisecond
)

// Throttle holds back endpoints in a burst. They fall behind whatever is done, so they leave the cores to the others.
type Throttle struct {
	Endpoints []uuid.UUID
	// Starts is how many workflows one claim may start for each of them.
	Starts int
}

// limitFor is 0 for an endpoint that is not held back.
func (t Throttle) limitFor(endpoint uuid.UUID) int {
	if slices.Contains(t.Endpoints, endpoint) {
		return t.Starts
	}
	return 0
}

// bursts finds the endpoints to which this process's publishers add more than its cores could deliver.
type bursts struct {
	mu sync.Mutex
	// doneAt is, by endpoint, the earliest time at which what they added could be delivered.
	doneAt map[uuid.UUID]time.Time
	// lastOther is the last endpoint that got a lease while it was in no burst.
	lastOther traffic
}

func (b *bursts) has(endpoint uuid.UUID, now time.Time) bool {
	return b.doneAt[endpoint].Sub(now) > burstThreshold
}

func (b *bursts) noteLeases(leases []*Lease, now time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, lease := range leases {
		if !b.has(lease.EndpointID, now) {
			b.lastOther = traffic{endpoint: lease.EndpointID, at: now}
		}
	}
}

// NoteArrivals records the deliveries that some publishers add in one commit.
func (q *Queue) NoteArrivals(publishers int, publications []store.Publication) {
	if publishers < minWaitingPublishers {
		return
	}
	now := q.db.Now()
	each := bestDeliveryTime / time.Duration(runtime.GOMAXPROCS(0))
	b := &q.bursts
	b.mu.Lock()
	defer b.mu.Unlock()
	maps.DeleteFunc(b.doneAt, func(_ uuid.UUID, at time.Time) bool { return at.Before(now) })
	for _, p := range publications {
		for _, d := range p.Deliveries {
			backlog := max(b.doneAt[d.EndpointID].Sub(now), 0)
			b.doneAt[d.EndpointID] = now.Add(min(backlog+each, burstMemory))
		}
	}
}

// Throttle returns the endpoints in a burst, or none if no other endpoint has had traffic lately.
func (q *Queue) Throttle() Throttle {
	now := q.db.Now()
	b := &q.bursts
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.lastOther.recent(now) || b.has(b.lastOther.endpoint, now) {
		return Throttle{}
	}
	throttle := Throttle{Starts: max(runtime.GOMAXPROCS(0)/2, 1)}
	for endpoint := range b.doneAt {
		if b.has(endpoint, now) {
			throttle.Endpoints = append(throttle.Endpoints, endpoint)
		}
	}
	return throttle
}
