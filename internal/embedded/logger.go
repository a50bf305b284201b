package embedded

import (
	"context"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"go.temporal.io/server/common/log/tag"
)

// logger passes on the server's errors, each kind once a minute at most. Its warnings are
// routine, so they count as debug output, as does what it says while it stops.
type logger struct {
	log      *slog.Logger
	stopping atomic.Bool

	mu   sync.Mutex
	last map[string]time.Time
}

func newLogger(log *slog.Logger) *logger {
	return &logger{log: log.With("component", "temporal"), last: map[string]time.Time{}}
}

func (l *logger) write(level slog.Level, message string, tags []tag.Tag) {
	if !l.log.Enabled(context.Background(), level) {
		return
	}
	attrs := make([]slog.Attr, len(tags))
	for i, t := range tags {
		attrs[i] = slog.Any(t.Key(), t.Value())
	}
	l.log.LogAttrs(context.Background(), level, message, attrs...)
}

func (l *logger) fresh(message string) bool {
	const maxKinds = 256
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.last[message]) < time.Minute {
		return false
	}
	if len(l.last) >= maxKinds {
		clear(l.last)
	}
	l.last[message] = time.Now()
	return true
}

func (l *logger) Debug(string, ...tag.Tag) {}

func (l *logger) Info(string, ...tag.Tag) {}

func (l *logger) Warn(message string, tags ...tag.Tag) { l.write(slog.LevelDebug, message, tags) }

func (l *logger) Error(message string, tags ...tag.Tag) {
	level := slog.LevelDebug
	if !l.stopping.Load() && l.fresh(message) {
		level = slog.LevelWarn // the server retries what fails
	}
	l.write(level, message, tags)
}

func (l *logger) DPanic(message string, tags ...tag.Tag) { l.write(slog.LevelError, message, tags) }

func (l *logger) Panic(message string, tags ...tag.Tag) {
	l.write(slog.LevelError, message, tags)
	panic(message)
}

func (l *logger) Fatal(message string, tags ...tag.Tag) {
	l.write(slog.LevelError, message, tags)
	os.Exit(1)
}
