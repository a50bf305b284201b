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

// logger passes on the server's errors that keep coming, each kind once a minute at most. The
// server logs many that its next try resolves, so all the rest counts as debug output.
type logger struct {
	log      *slog.Logger
	stopping atomic.Bool

	mu   sync.Mutex
	runs map[string]errorRun
}

type errorRun struct{ last, report time.Time }

func newLogger(log *slog.Logger) *logger {
	return &logger{log: log.With("component", "temporal"), runs: map[string]errorRun{}}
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

// persists counts an error, and reports whether it is time to say that it keeps coming.
func (l *logger) persists(message string) bool {
	const maxKinds, patience, quiet = 256, 20 * time.Second, time.Minute
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.runs) >= maxKinds {
		clear(l.runs)
	}
	now := time.Now()
	run := l.runs[message]
	if now.Sub(run.last) > quiet {
		run.report = now.Add(patience)
	}
	due := now.After(run.report)
	if due {
		run.report = now.Add(quiet)
	}
	run.last = now
	l.runs[message] = run
	return due
}

func (l *logger) Debug(string, ...tag.Tag) {}

func (l *logger) Info(string, ...tag.Tag) {}

func (l *logger) Warn(message string, tags ...tag.Tag) { l.write(slog.LevelDebug, message, tags) }

func (l *logger) Error(message string, tags ...tag.Tag) {
	level := slog.LevelDebug
	if !l.stopping.Load() && l.persists(message) {
		level = slog.LevelWarn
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
