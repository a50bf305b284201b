package temporalclient

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"

	"go.temporal.io/sdk/temporal"
	"google.golang.org/grpc/codes"

	"github.com/postrider-dev/postrider/internal/floodlog"
)

const (
	// Messages that share their first subjectLength bytes are repeats. Some go on with an id or an error.
	subjectLength = 24

	// levelChatter is below debug.
	levelChatter = slog.LevelDebug - 1
	// taskFailed is how the SDK says, at the level info, that Temporal refused a task's result.
	taskFailed = "Task processing failed"
)

// routine starts the messages that a healthy worker causes. Our activities log their own errors, a workflow task
// is slow whenever a receiver is, and the dispatcher may signal a workflow that did not need it.
var routine = []string{"Activity error.", "[TMPRL1104]", "Workflow has unhandled signals"}

// logFilter passes on the SDK's real errors, and sums up their repeats. The rest counts as debug output.
type logFilter struct {
	log    *slog.Logger
	floods *floodlog.Log
	attrs  []slog.Attr
}

func newLogFilter(log *slog.Logger) logFilter {
	return logFilter{log: log, floods: floodlog.New(log, 1)}
}

func (f logFilter) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelInfo || f.log.Enabled(ctx, levelChatter)
}

func (f logFilter) Handle(ctx context.Context, record slog.Record) error {
	attrs := slices.AppendSeq(slices.Clone(f.attrs), record.Attrs)
	level := levelOf(record)
	if level < slog.LevelWarn {
		f.log.LogAttrs(ctx, level, record.Message, attrs...)
		return nil
	}
	subject := record.Message[:min(len(record.Message), subjectLength)]
	f.floods.Write(ctx, subject, level, record.Message, attrs...)
	return nil
}

func (f logFilter) WithAttrs(attrs []slog.Attr) slog.Handler {
	f.attrs = slices.Concat(f.attrs, attrs)
	return f
}

// WithGroup changes nothing: the SDK makes no groups.
func (f logFilter) WithGroup(string) slog.Handler { return f }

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
