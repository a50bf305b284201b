package store

import (
	"maps"
	"runtime"
	"sync"
	"time"

	"github.com/google/uuid"
)

const (
	// crowdSize publishers in one commit are a queue.
	crowdSize = 4
	// corePace is a delivery's time on a core, with a workflow of its own, at its very best.
	corePace = 5 * time.Millisecond
	// A burst begins when an endpoint has got burstFrom's worth of work more than the
	// cores could have done. It is forgotten within burstMemory of its end.
	burstFrom, burstMemory = 100 * time.Millisecond, 500 * time.Millisecond
)

// bursts knows the endpoints for which publishers are queueing to add more than this machine could deliver.
type bursts struct {
	mu sync.Mutex
	// doneAt is, by endpoint, when what they added could be delivered at the earliest.
	doneAt map[uuid.UUID]time.Time
}

func (b *bursts) note(requests []*publishing, now time.Time) {
	if len(requests) < crowdSize {
		return
	}
	each := corePace / time.Duration(runtime.GOMAXPROCS(0))
	b.mu.Lock()
	defer b.mu.Unlock()
	maps.DeleteFunc(b.doneAt, func(_ uuid.UUID, at time.Time) bool { return at.Before(now) })
	for _, request := range requests {
		for _, p := range request.publications {
			for _, d := range p.Deliveries {
				ahead := max(b.doneAt[d.EndpointID].Sub(now), 0)
				b.doneAt[d.EndpointID] = now.Add(min(ahead+each, burstMemory))
			}
		}
	}
}

// Flooded returns the endpoints that are in a burst of this process's publishers.
func (s *Store) Flooded() (endpoints []uuid.UUID) {
	now := s.config.Now()
	s.bursts.mu.Lock()
	defer s.bursts.mu.Unlock()
	for id, at := range s.bursts.doneAt {
		if at.Sub(now) > burstFrom {
			endpoints = append(endpoints, id)
		}
	}
	return endpoints
}
