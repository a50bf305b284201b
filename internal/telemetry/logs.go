package telemetry

import (
	"context"
	"io"
	"log/slog"
)

// NewLogger returns a logger that writes JSON or text.
func NewLogger(w io.Writer, asJSON bool, level slog.Level) *slog.Logger {
	options := &slog.HandlerOptions{Level: level}
	if asJSON {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}

// Demote returns a logger for a talkative library: what it logs below threshold counts as debug output.
func Demote(log *slog.Logger, threshold slog.Level) *slog.Logger {
	return slog.New(demoted{log.Handler(), threshold})
}

type demoted struct {
	next      slog.Handler
	threshold slog.Level
}

func (d demoted) level(level slog.Level) slog.Level {
	switch {
	case level >= d.threshold:
		return level
	case level >= slog.LevelWarn:
		return slog.LevelDebug
	default:
		return slog.LevelDebug - 1
	}
}

func (d demoted) Enabled(ctx context.Context, level slog.Level) bool {
	return d.next.Enabled(ctx, d.level(level))
}

func (d demoted) Handle(ctx context.Context, record slog.Record) error {
	record.Level = d.level(record.Level)
	return d.next.Handle(ctx, record)
}

func (d demoted) WithAttrs(attrs []slog.Attr) slog.Handler {
	return demoted{d.next.WithAttrs(attrs), d.threshold}
}

func (d demoted) WithGroup(name string) slog.Handler {
	return demoted{d.next.WithGroup(name), d.threshold}
}
