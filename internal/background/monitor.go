package background

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// StallLimit is how long a loop may go without progress, beyond its own pauses. It exceeds every deadline of a call.
	StallLimit = time.Minute

	tick = time.Second
	// A dependency is checked every checkInterval, and has as long to respond.
	checkInterval = 5 * time.Second
)

// Monitor notices when a loop of this process stops advancing. It is safe for concurrent use.
type Monitor struct {
	log *slog.Logger

	mu           sync.Mutex
	loops        []*loop
	dependencies []*dependency
}

type loop struct {
	name  string
	limit time.Duration
	// idle is the ticks since the last progress. A frozen process misses its ticks, so that time is not counted.
	idle     atomic.Int64
	failures atomic.Int64
	// reported is true from the log line about a stall to the one about its end.
	reported bool
}

func (l *loop) stalled() bool { return time.Duration(l.idle.Load())*tick > l.limit }

// Dependency is a server that the loops need.
type Dependency struct {
	// Name is as in a sentence: "the database".
	Name  string
	Check func(context.Context) error
	// Embedded says that it runs in this process. A restart may then cure it, so its outage excuses no stall.
	Embedded bool
}

type dependency struct {
	Dependency
	down atomic.Bool
}

// NewMonitor returns a Monitor. It does nothing until Run.
func NewMonitor(log *slog.Logger) *Monitor { return &Monitor{log: log} }

type loopKey struct{}

// Watch returns the context for a loop, which must call Advance with it at least once in each limit.
// A nil Monitor watches nothing.
func (m *Monitor) Watch(ctx context.Context, name string, limit time.Duration) context.Context {
	if m == nil {
		return ctx
	}
	l := &loop{name: name, limit: limit}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.loops = append(m.loops, l)
	return context.WithValue(ctx, loopKey{}, l)
}

// Advance says that the loop that ctx belongs to, if any, has made progress.
func Advance(ctx context.Context) {
	if l, ok := ctx.Value(loopKey{}).(*loop); ok {
		l.idle.Store(0)
	}
}

func countFailure(ctx context.Context) {
	if l, ok := ctx.Value(loopKey{}).(*loop); ok {
		l.failures.Add(1)
	}
}

// Run watches the loops and the dependencies until ctx ends. Call it once.
func (m *Monitor) Run(ctx context.Context, dependencies ...Dependency) {
	var checks sync.WaitGroup
	defer checks.Wait()
	m.mu.Lock()
	for _, given := range dependencies {
		d := &dependency{Dependency: given}
		m.dependencies = append(m.dependencies, d)
		checks.Go(func() { m.keepChecking(ctx, d) })
	}
	m.mu.Unlock()
	for ctx.Err() == nil {
		m.countTick(ctx)
		Sleep(ctx, tick)
	}
}

func (m *Monitor) keepChecking(ctx context.Context, d *dependency) {
	var loggedAt time.Time
	for {
		check, cancel := context.WithTimeout(ctx, checkInterval)
		err := d.Check(check)
		cancel()
		if ctx.Err() != nil {
			return
		}
		wasDown := d.down.Swap(err != nil)
		switch {
		case err == nil && wasDown:
			m.log.InfoContext(ctx, d.Name+" is available again")
		case err != nil && (!wasDown || time.Since(loggedAt) >= logInterval):
			loggedAt = time.Now()
			m.log.WarnContext(ctx, d.Name+" is unavailable, so deliveries wait", "error", err)
		}
		Sleep(ctx, checkInterval)
	}
}

func (m *Monitor) countTick(ctx context.Context) {
	m.mu.Lock()
	defer m.mu.Unlock()
	excused := slices.ContainsFunc(m.dependencies, func(d *dependency) bool { return d.down.Load() && !d.Embedded })
	for _, l := range m.loops {
		if excused {
			l.idle.Store(0)
			continue
		}
		l.idle.Add(1)
		stalled := l.stalled()
		switch {
		case stalled && !l.reported:
			m.log.ErrorContext(ctx, "a background loop has stopped advancing, so /healthz fails", "loop", l.name, "limit", l.limit.String())
		case !stalled && l.reported:
			m.log.InfoContext(ctx, "a background loop advances again", "loop", l.name)
		}
		l.reported = stalled
	}
}

// LoopStatus is where a loop stands.
type LoopStatus struct {
	Name     string
	Stalled  bool
	Failures int64
}

// Loops returns the status of each loop.
func (m *Monitor) Loops() []LoopStatus {
	m.mu.Lock()
	defer m.mu.Unlock()
	statuses := make([]LoopStatus, len(m.loops))
	for i, l := range m.loops {
		statuses[i] = LoopStatus{Name: l.name, Stalled: l.stalled(), Failures: l.failures.Load()}
	}
	return statuses
}

// Err names the loops that have stalled while their dependencies were available. It is nil if there are none.
func (m *Monitor) Err() error {
	var stalled []string
	for _, status := range m.Loops() {
		if status.Stalled {
			stalled = append(stalled, status.Name)
		}
	}
	if len(stalled) == 0 {
		return nil
	}
	return fmt.Errorf("these background loops have stopped advancing: %s", strings.Join(stalled, ", "))
}
