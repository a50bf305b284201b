package bench

import (
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

// BenchmarkSkips measures what recording the reasons for skipping adds to a publish. The binary cannot leave them out, so
// this runs the API within the benchmark, and takes the reasons off every other request's events just before they are
// stored. To that difference it adds the time that making them takes. Nothing is delivered meanwhile, which would
// hide the cost.
func BenchmarkSkips(b *testing.B) {
	onBothDatabases(b, func(b *testing.B, m machine) {
		s := newSkips(b, m)
		for _, skipped := range []int{5, 50} {
			for len(s.skipped) < skipped {
				s.skipped = append(s.skipped, uuid.MustParse(s.Register(rig.Nowhere, `"eventTypes":["shares.issued"]`).ID))
			}
			s.compare("singly", 2000, 1)
			s.compare("100 at once", 300, 100)
		}
	})
}

// skips is an organization with one subscribed endpoint, and others that are not.
type skips struct {
	*rig.Rig
	b       *testing.B
	skipped []uuid.UUID
	// dropping is true while events are stored without their reasons.
	dropping atomic.Bool
	// made keeps the compiler from leaving out the work that makingTime measures.
	made models.SkipLog
}

func newSkips(b *testing.B, m machine) *skips {
	options := rig.Options{DatabaseURL: m.database(b), Policy: func(p *profile.Policy) { p.MaxEndpoints = 0 }}
	s := &skips{Rig: rig.New(b, options), b: b}
	s.Register(rig.Nowhere)
	err := s.DB.Write(b.Context(), func(tx *gorm.DB) error {
		return tx.Callback().Create().Before("gorm:create").Register("drop_skips", s.drop)
	})
	require.NoError(b, err)
	return s
}

func (s *skips) drop(insert *gorm.DB) {
	events, areEvents := insert.Statement.Dest.([]*models.Event)
	if !areEvents || !s.dropping.Load() {
		return
	}
	for _, event := range events {
		event.Skips = nil
	}
}

// compare alternates between the two kinds of request, so that the machine's noise falls on both alike.
func (s *skips) compare(what string, rounds, size int) {
	route, body := "events", testkit.Event(data(0))
	if size > 1 {
		route, body = "events/batch", testkit.Batch(size, func(i int) string { return testkit.Event(data(i)) })
	}
	byDropping := map[bool][]time.Duration{}
	for round := range rounds {
		for _, dropping := range []bool{round%2 == 0, round%2 != 0} {
			s.dropping.Store(dropping)
			began := time.Now()
			s.Post(route, body).Is(http.StatusAccepted)
			byDropping[dropping] = append(byDropping[dropping], time.Since(began))
		}
	}
	s.requireHalfRecorded()
	making := milliseconds(s.makingTime()) * float64(size)
	with := percentile(byDropping[false], 50)
	without := percentile(byDropping[true], 50) - making
	report(s.b, fmt.Sprintf("publish, %s, %d skipped", what, len(s.skipped)),
		"%.3f ms without reasons, %.3f ms with (%+.1f%%)", without, with, 100*(with/without-1))
}

// requireHalfRecorded fails unless the two kinds of request differed as they were meant to.
func (s *skips) requireHalfRecorded() {
	var all, recorded int64
	require.NoError(s.b, s.DB.Read(s.b.Context()).Table("events").Count(&all).Error)
	require.NoError(s.b, s.DB.Read(s.b.Context()).Table("events").Where("length(skips) > ?", len(models.NewSkipLog(0))).Count(&recorded).Error)
	require.Equal(s.b, all/2, recorded)
}

// makingTime is how long it takes to make one event's reasons.
func (s *skips) makingTime() time.Duration {
	const rounds = 100_000
	began := time.Now()
	for range rounds {
		reasons := models.NewSkipLog(len(s.skipped) + 1)
		for _, endpoint := range s.skipped {
			reasons = reasons.With(endpoint, models.SkipNotSubscribed)
		}
		s.made = reasons
	}
	return time.Since(began) / rounds
}
