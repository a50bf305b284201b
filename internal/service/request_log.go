package service

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"
)

// summaryInterval is the least time between two lines about the same trouble.
const summaryInterval = time.Minute

// RequestLog logs requests. Refusals and outages come in floods, so for each reason it logs the first at once, and
// then a count every minute. It is safe for concurrent use.
type RequestLog struct {
	log *slog.Logger

	mu sync.Mutex
	// unlogged has an entry for each reason that was logged within the last interval.
	unlogged map[string]*summary
}

// summary is the requests that failed for one reason. attrs describe the latest.
type summary struct {
	level slog.Level
	count int
	attrs []slog.Attr
}

// NewRequestLog returns a RequestLog that writes to log.
func NewRequestLog(log *slog.Logger) *RequestLog {
	return &RequestLog{log: log, unlogged: map[string]*summary{}}
}

// Note logs a request that ended with err, which may be nil. attrs describe it, and must hold nothing private.
func (l *RequestLog) Note(ctx context.Context, err error, attrs ...slog.Attr) {
	if err == nil || errors.Is(err, context.Canceled) {
		l.log.LogAttrs(ctx, slog.LevelDebug, "request", attrs...)
		return
	}
	explained, serverFault := Explain(err)
	if explained.Code == CodeInternal {
		l.log.LogAttrs(ctx, slog.LevelError, "request", append(attrs, slog.Any("error", err))...)
		return
	}
	l.log.LogAttrs(ctx, slog.LevelDebug, "request", attrs...)
	if explained.RetryAfter == 0 {
		return
	}
	level := slog.LevelWarn
	cause := explained.cause
	if serverFault {
		level = slog.LevelError
		cause = cmp.Or(cause, err)
	}
	latest := slices.Clone(attrs)
	if cause != nil {
		latest = append(latest, slog.Any("error", cause))
	}
	l.add(explained.Detail, level, latest)
}

func (l *RequestLog) add(reason string, level slog.Level, attrs []slog.Attr) {
	l.mu.Lock()
	pending, recent := l.unlogged[reason]
	if !recent {
		pending = &summary{level: level}
		l.unlogged[reason] = pending
	}
	pending.count++
	pending.attrs = attrs
	l.mu.Unlock()
	if !recent {
		l.flush(reason)
	}
}

// flush logs a reason's count and comes back after the interval, until one passes without that reason.
func (l *RequestLog) flush(reason string) {
	l.mu.Lock()
	due := *l.unlogged[reason]
	l.unlogged[reason].count = 0
	if due.count == 0 {
		delete(l.unlogged, reason)
	}
	l.mu.Unlock()
	if due.count == 0 {
		return
	}
	attrs := append([]slog.Attr{slog.String("reason", reason), slog.Int("requests", due.count)}, due.attrs...)
	l.log.LogAttrs(context.Background(), due.level, "requests were refused", attrs...)
	time.AfterFunc(summaryInterval, func() { l.flush(reason) })
}
