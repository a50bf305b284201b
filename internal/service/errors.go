package service

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/inflight"
	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/store"
)

// Code is the stable name of a kind of error.
type Code string

// The codes of errors.
const (
	CodeUnreadable          Code = "unreadable"
	CodeUnauthorized        Code = "unauthorized"
	CodeForbidden           Code = "forbidden"
	CodeNotFound            Code = "not_found"
	CodeMethodNotAllowed    Code = "method_not_allowed"
	CodeConflict            Code = "conflict"
	CodeEndpointLimit       Code = "endpoint_limit"
	CodeIdempotencyConflict Code = "idempotency_conflict"
	CodeCursorExpired       Code = "cursor_expired"
	CodeTooLarge            Code = "too_large"
	CodeInvalid             Code = "invalid_value"
	CodeUnknownField        Code = "unknown_field"
	CodeRateLimited         Code = "rate_limited"
	CodeUnavailable         Code = "unavailable"
	CodeInternal            Code = "internal"
)

// Error is a refusal in words that are fit to show the user.
type Error struct {
	Code Code
	// Field names the value at fault, if there is one, as the API spells it.
	Field  string
	Detail string
	// RetryAfter, unless 0, is when asking again may work.
	RetryAfter time.Duration
	// cause, if there is one, is for the log alone.
	cause error
}

func (e *Error) Error() string {
	if e.Field == "" {
		return e.Detail
	}
	return e.Field + ": " + e.Detail
}

// Status is the HTTP status that goes with the error.
func (e *Error) Status() int {
	return map[Code]int{
		CodeUnreadable: 400, CodeUnauthorized: 401, CodeForbidden: 403, CodeNotFound: 404, CodeMethodNotAllowed: 405,
		CodeConflict: 409, CodeEndpointLimit: 409, CodeIdempotencyConflict: 409, CodeCursorExpired: 410, CodeTooLarge: 413,
		CodeInvalid: 422, CodeUnknownField: 422, CodeRateLimited: 429, CodeInternal: 500, CodeUnavailable: 503,
	}[e.Code]
}

// Explain returns what to tell the user of any error. If ours is true the fault is
// the server's and the explanation hides it, so the caller should log err.
func Explain(err error) (explained *Error, ours bool) {
	if known, ok := errors.AsType[*Error](err); ok {
		return known, false
	}
	switch {
	case errors.Is(err, inflight.ErrCallerBusy):
		return retryLater(CodeRateLimited, "this token or its organization has too many requests in flight; send fewer at once"), false
	case errors.Is(err, inflight.ErrServerBusy):
		return retryLater(CodeUnavailable, "the server is busy with other requests; try again shortly"), false
	case errors.Is(err, inflight.ErrTooSlow):
		return retryLater(CodeUnavailable, "the server is busy, and the body arrived too slowly; try again shortly, or send a smaller one"), false
	case errors.Is(err, ingest.ErrBusy):
		return retryLater(CodeUnavailable, "the server is busy storing other events; try again shortly"), false
	}
	callerLeft := errors.Is(err, context.Canceled)
	if callerLeft || db.Unavailable(err) {
		return retryLater(CodeUnavailable, "the database is unavailable; try again shortly"), !callerLeft
	}
	return &Error{Code: CodeInternal, Detail: "something went wrong on our side; the server's log has the cause"}, true
}

// Refuse returns an error that is about no one field.
func Refuse(code Code, format string, args ...any) *Error {
	return &Error{Code: code, Detail: fmt.Sprintf(format, args...)}
}

// retryLater returns a refusal of a request that may succeed a second later.
func retryLater(code Code, detail string) *Error {
	return &Error{Code: code, Detail: detail, RetryAfter: time.Second}
}

// Invalid returns an error about a field's value.
func Invalid(field, format string, args ...any) *Error {
	return &Error{Code: CodeInvalid, Field: field, Detail: fmt.Sprintf(format, args...)}
}

// Within puts the field of an *Error inside another, as in events[3].data.
func Within(outer string, err error) error {
	known, ok := errors.AsType[*Error](err)
	if !ok || outer == "" {
		return err
	}
	nested := *known
	nested.Field = outer
	if known.Field != "" {
		nested.Field += "." + known.Field
	}
	return &nested
}

// fieldError turns a checker's error, which is in plain words already, into one about field.
func fieldError(field string, err error) error {
	if err == nil {
		return nil
	}
	return Invalid(field, "%s", err)
}

// missing turns the store's ErrNotFound into an error that names what was looked for.
func missing(what string, err error) error {
	if errors.Is(err, store.ErrNotFound) {
		return Refuse(CodeNotFound, "there is no such %s", what)
	}
	return err
}

func hasCode(err error, code Code) bool {
	refusal, ok := errors.AsType[*Error](err)
	return ok && refusal.Code == code
}

// firstError returns the first error that is not nil, so that a refusal is about one field.
func firstError(errs ...error) error {
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	return nil
}
