package service

import (
	"context"
	"errors"
	"log/slog"

	"github.com/postrider-dev/postrider/internal/floodlog"
)

// RequestLog logs requests. Refusals and outages come in floods, so for each reason it logs the first at once, and
// sums up the rest. It is safe for concurrent use.
type RequestLog struct {
	log      *slog.Logger
	refusals *floodlog.Log
}

// NewRequestLog returns a RequestLog that writes to log.
func NewRequestLog(log *slog.Logger) *RequestLog {
	return &RequestLog{log: log, refusals: floodlog.New(log, 1)}
}

// Note logs a request that ended with err, which may be nil. attrs describe it, and must hold nothing private.
func (l *RequestLog) Note(ctx context.Context, err error, attrs ...slog.Attr) {
	if err == nil || errors.Is(err, context.Canceled) {
		l.log.LogAttrs(ctx, slog.LevelDebug, "request", attrs...)
		return
	}
	explained, serverFault := Explain(err)
	switch {
	case explained.Code == CodeInternal:
		l.log.LogAttrs(ctx, slog.LevelError, "request", append(attrs, slog.Any("error", err))...)
	case serverFault:
		l.noteRefusal(ctx, slog.LevelError, explained.Detail, err, attrs)
	case explained.RetryAfter > 0:
		l.noteRefusal(ctx, slog.LevelWarn, explained.Detail, explained.cause, attrs)
	default:
		l.log.LogAttrs(ctx, slog.LevelDebug, "request", attrs...)
	}
}

func (l *RequestLog) noteRefusal(ctx context.Context, level slog.Level, reason string, cause error, attrs []slog.Attr) {
	attrs = append(attrs, slog.String("reason", reason))
	if cause != nil {
		attrs = append(attrs, slog.Any("error", cause))
	}
	l.refusals.Write(ctx, reason, level, "a request was refused", attrs...)
}
