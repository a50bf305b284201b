// Package floodlog owns the summing up of log lines that come in floods, such as those of a dead endpoint or an outage.
package floodlog

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"
)

// period is how often the lines that were left out are counted.
const period = time.Minute

// Log writes the first lines about a subject in full. While more keep coming it writes one a minute: the latest, with the
// number of lines that it stands for in the attribute "repeats". It is safe for concurrent use.
type Log struct {
	log   *slog.Logger
	burst int

	mu sync.Mutex
	// floods are by subject. One ends when a period passes with no line left out.
	floods map[string]*flood
}

type flood struct {
	written, leftOut int
	latest           line
}

type line struct {
	level   slog.Level
	message string
	attrs   []slog.Attr
}

// New returns a Log that writes burst lines about each subject in full.
func New(log *slog.Logger, burst int) *Log {
	return &Log{log: log, burst: burst, floods: map[string]*flood{}}
}

// Write logs a line about a subject. If the line is left out, it counts as debug output.
func (l *Log) Write(ctx context.Context, subject string, level slog.Level, message string, attrs ...slog.Attr) {
	l.mu.Lock()
	f := l.floods[subject]
	if f == nil {
		f = &flood{}
		l.floods[subject] = f
		time.AfterFunc(period, func() { l.endPeriod(subject) })
	}
	if f.written < l.burst {
		f.written++
	} else {
		f.leftOut++
		f.latest = line{level: level, message: message, attrs: slices.Clone(attrs)}
		level = slog.LevelDebug
	}
	l.mu.Unlock()
	l.log.LogAttrs(ctx, level, message, attrs...)
}

func (l *Log) endPeriod(subject string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	f := l.floods[subject]
	if f.leftOut == 0 {
		delete(l.floods, subject)
		return
	}
	l.sumUp(f)
	time.AfterFunc(period, func() { l.endPeriod(subject) })
}

// Flush writes the counts that are still owed, for a process that is stopping.
func (l *Log) Flush() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, f := range l.floods {
		if f.leftOut > 0 {
			l.sumUp(f)
		}
	}
}

func (l *Log) sumUp(f *flood) {
	l.log.LogAttrs(context.Background(), f.latest.level, f.latest.message, append(f.latest.attrs, slog.Int("repeats", f.leftOut))...)
	f.leftOut = 0
}
