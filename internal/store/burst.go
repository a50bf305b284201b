package store

import (
	"slices"
	"time"
)

// A burst is burstSize publishers sharing a commit, which takes hundreds a second. It is over burstTail after the last such commit.
const (
	burstSize = 4
	burstTail = 100 * time.Millisecond
)

// InBurst reports whether publishers are queueing to add deliveries through this process.
func (s *Store) InBurst() bool {
	at := s.crowdedAt.Load()
	return at != nil && s.config.Now().Sub(*at) < burstTail
}

// noteCrowd leaves out events that nobody subscribes to: however many come, deliveries can keep up with them.
func (s *Store) noteCrowd(requests []*publishing) {
	crowd := 0
	for _, request := range requests {
		if slices.ContainsFunc(request.publications, func(p Publication) bool { return len(p.Deliveries) > 0 }) {
			crowd++
		}
	}
	if crowd >= burstSize {
		s.crowdedAt.Store(new(s.config.Now()))
	}
}
