package temporalclient

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"go.temporal.io/sdk/temporal"
	"google.golang.org/grpc/codes"
)

const (
	// The same message is logged once in each logInterval. Messages that share their first keyLength bytes are the same.
	logInterval = time.Minute
	keyLength   = 24

	// levelChatter is below debug.
	levelChatter = slog.LevelDebug - 1
	// taskFailed is how the SDK says, at the level info, that Temporal refused a task's result.
	taskFailed = "Task processing failed"
)

// routine starts the messages that a healthy worker causes. Our activities log their own errors, and a workflow task
// is slow whenever a receiver is.
var routine = []string{"Activity error.", "[TMPRL1104]"}

// logFilter passes on the SDK's real errors, each once a minute. The rest counts as debug output.
type logFilter struct {
	next    slog.Handler
	repeats *repeats
}

func newLogFilter(next slog.Handler) logFilter {
	return logFilter{next: next, repeats: &repeats{byKey: map[string]repeat{}}}
}

func (f logFilter) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelInfo || f.next.Enabled(ctx, levelChatter)
}

func (f logFilter) Handle(ctx context.Context, record slog.Record) error {
	record.Level = levelOf(record)
	if !f.next.Enabled(ctx, record.Level) {
		return nil
	}
	if record.Level < slog.LevelWarn {
		return f.next.Handle(ctx, record)
	}
	skipped, due := f.repeats.note(record.Message)
	if !due {
		return nil
	}
	if skipped > 0 {
		record = record.Clone()
		record.AddAttrs(slog.Int("repeats", skipped))
	}
	return f.next.Handle(ctx, record)
}

func (f logFilter) WithAttrs(attrs []slog.Attr) slog.Handler {
	return logFilter{next: f.next.WithAttrs(attrs), repeats: f.repeats}
}

func (f logFilter) WithGroup(name string) slog.Handler {
	return logFilter{next: f.next.WithGroup(name), repeats: f.repeats}
}

func levelOf(record slog.Record) slog.Level {
	begins := func(prefix string) bool { return strings.HasPrefix(record.Message, prefix) }
	if record.Level < slog.LevelWarn && !begins(taskFailed) {
		return levelChatter
	}
	harmless := slices.ContainsFunc(routine, begins)
	for attr := range record.Attrs {
		if err, ok := attr.Value.Any().(error); ok && expected(err) {
			harmless = true
		}
	}
	if harmless {
		return slog.LevelDebug
	}
	return max(record.Level, slog.LevelWarn)
}

// expected reports an error that comes of stopping, or of a race that Temporal settles: the task's workflow has closed,
// or got a signal as it was about to.
func expected(err error) bool {
	if errors.Is(err, context.Canceled) || temporal.IsCanceledError(err) {
		return true
	}
	if code := codeOf(err); code == codes.Canceled || code == codes.NotFound && !namespaceMissing(err) {
		return true
	}
	return strings.Contains(err.Error(), "UnhandledCommand") || strings.Contains(err.Error(), "worker stopping")
}

type repeat struct {
	loggedAt time.Time
	skipped  int
}

type repeats struct {
	mu    sync.Mutex
	byKey map[string]repeat
}

// note reports whether a message is to be logged now and, if so, how often it was not since the last time.
func (r *repeats) note(message string) (skipped int, due bool) {
	key := message[:min(len(message), keyLength)]
	r.mu.Lock()
	defer r.mu.Unlock()
	last := r.byKey[key]
	if time.Since(last.loggedAt) < logInterval {
		last.skipped++
		r.byKey[key] = last
		return 0, false
	}
	r.byKey[key] = repeat{loggedAt: time.Now()}
	return last.skipped, true
}
