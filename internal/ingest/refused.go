package ingest

import (
	"errors"
	"fmt"
)

// UnknownOrganization is the reason for refusing an org_id that is not on record.
const UnknownOrganization = "names no organization; create it first with PUT /notifications/orgs/:id"

// Refusal is a kind of reason for refusing an event.
type Refusal int

// The kinds of refusal. Conflict means that the event's id or idempotency key was used before for other content.
const (
	Invalid Refusal = iota
	TooLarge
	Conflict
	NoOrganization
)

// RefusedError says which event of a request was refused and why, in words for its publisher.
type RefusedError struct {
	// Index is the event's place in the request.
	Index int
	Kind  Refusal
	// Field names the value at fault, if there is one.
	Field  string
	Reason string
}

func (e *RefusedError) Error() string {
	return fmt.Sprintf("event %d was refused: %s %s", e.Index, e.Field, e.Reason)
}

func invalid(field, reason string) *RefusedError {
	return &RefusedError{Kind: Invalid, Field: field, Reason: reason}
}

func (e *RefusedError) at(index int) *RefusedError {
	e.Index = index
	return e
}

// ErrBusy means that too many deliveries are being stored already. Nothing was stored, and the source should try again shortly.
var ErrBusy = errors.New("too many deliveries are being stored")
