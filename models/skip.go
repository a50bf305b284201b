package models

import (
	"bytes"
	"slices"

	"github.com/google/uuid"
)

// SkipReason says why an endpoint got no delivery of an event.
type SkipReason string

// The reasons for skipping an endpoint. Where several hold, the first is recorded.
const (
	SkipNotSubscribed SkipReason = "not_subscribed"
	SkipChannel       SkipReason = "channel"
	SkipDisabled      SkipReason = "disabled"
	SkipFilter        SkipReason = "filter"
	// SkipHeld is for an event that was held for its type, and has since been sent to another endpoint.
	SkipHeld SkipReason = "held"
)

// SkipReasons lists every reason. A SkipLog stores a reason's position here, so new ones go last.
func SkipReasons() []SkipReason {
	return []SkipReason{SkipNotSubscribed, SkipChannel, SkipDisabled, SkipFilter, SkipHeld}
}

// Skip is an endpoint that got no delivery of an event.
type Skip struct {
	EndpointID uuid.UUID
	Reason     SkipReason
}

// SkipLog records which endpoints an event skipped, and why. It is empty for an event that an earlier release stored.
//
// It is a stored format: a version byte, and then for each endpoint its reason's position in SkipReasons and the last
// bytes of its id. Those are random, and enough to tell one organization's endpoints apart. Whole ids would make
// the list larger than most events.
type SkipLog []byte

const (
	skipLogVersion = 1
	skipTagSize    = 5
	skipEntrySize  = 1 + skipTagSize
)

// NewSkipLog returns a log without entries, and with room for so many.
func NewSkipLog(room int) SkipLog {
	return append(make(SkipLog, 0, 1+room*skipEntrySize), skipLogVersion)
}

func skipTag(endpoint *uuid.UUID) []byte { return endpoint[len(endpoint)-skipTagSize:] }

// With returns the log with one more entry.
func (l SkipLog) With(endpoint uuid.UUID, reason SkipReason) SkipLog {
	l = append(l, byte(slices.Index(SkipReasons(), reason)))
	return append(l, skipTag(&endpoint)...)
}

// Kept reports whether the reasons were recorded when the event was published.
func (l SkipLog) Kept() bool { return len(l) > 0 && l[0] == skipLogVersion }

// HasEntries reports whether any endpoint was skipped.
func (l SkipLog) HasEntries() bool { return len(l) > 1 }

// Reason returns what the log has for an endpoint, or "".
func (l SkipLog) Reason(endpoint uuid.UUID) SkipReason {
	if !l.Kept() {
		return ""
	}
	reasons := SkipReasons()
	for entry := range slices.Chunk(l[1:], skipEntrySize) {
		if bytes.Equal(entry[1:], skipTag(&endpoint)) && int(entry[0]) < len(reasons) {
			return reasons[entry[0]]
		}
	}
	return ""
}

// SkipReason says why an endpoint got no delivery when the event was published, or returns "" if that is not on record.
// An earlier release recorded only the endpoints that were disabled.
func (e *Event) SkipReason(endpoint uuid.UUID) SkipReason {
	if !e.Skips.Kept() && slices.Contains(e.MissedBy, endpoint) {
		return SkipDisabled
	}
	return e.Skips.Reason(endpoint)
}
