package client

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// Code is the stable name of a kind of [Problem]. A later server may have more of them.
type Code string

// The codes of problems.
const (
	CodeUnreadable          Code = "unreadable"
	CodeUnauthorized        Code = "unauthorized"
	CodeForbidden           Code = "forbidden"
	CodeNotFound            Code = "not_found"
	CodeConflict            Code = "conflict"
	CodeEndpointLimit       Code = "endpoint_limit"
	CodeIdempotencyConflict Code = "idempotency_conflict"
	CodeCursorExpired       Code = "cursor_expired"
	CodeTooLarge            Code = "too_large"
	CodeInvalidValue        Code = "invalid_value"
	CodeUnknownField        Code = "unknown_field"
	CodeRateLimited         Code = "rate_limited"
	CodeUnavailable         Code = "unavailable"
	CodeInternal            Code = "internal"
)

const maxProblemBytes = 64 << 10

// Problem is a response with a status other than 2xx.
type Problem struct { //nolint:errname // named for RFC 9457, as the API's errors are
	// Status is the HTTP status.
	Status int `json:"status"`
	// Code is empty when something other than Postrider responded, such as a proxy.
	Code Code `json:"code"`
	// Detail is the human-readable reason.
	Detail string `json:"detail"`
	// Field names the invalid value, if there is one, such as url or events[3].data.
	Field string `json:"field"`
	// RetryAfter, unless 0, is how long the server asked the caller to wait.
	RetryAfter time.Duration `json:"-"`
}

func (p *Problem) Error() string {
	return fmt.Sprintf("%s (HTTP %d)", p.Detail, p.Status)
}

// Temporary reports whether the same call may work later.
func (p *Problem) Temporary() bool {
	return p.Status == http.StatusTooManyRequests || p.Status >= http.StatusInternalServerError
}

// EventIndex returns the index of the event for which [Client.PublishBatch] was refused.
func (p *Problem) EventIndex() (index int, ok bool) {
	rest, ok := strings.CutPrefix(p.Field, "events[")
	digits, _, _ := strings.Cut(rest, "]")
	index, err := strconv.Atoi(digits)
	if !ok || err != nil || index < 0 {
		return 0, false
	}
	return index, true
}

func readProblem(response *http.Response) *Problem {
	var p Problem
	err := json.NewDecoder(io.LimitReader(response.Body, maxProblemBytes)).Decode(&p)
	if err != nil || p.Detail == "" {
		p = Problem{Detail: "the server responded with " + http.StatusText(response.StatusCode) + " and gave no reason"}
		if target := response.Header.Get("Location"); target != "" {
			p.Detail = "the server redirects to " + target + "; use its final URL, because redirects are not followed"
		}
	}
	p.Status = response.StatusCode
	p.RetryAfter = retryAfter(response.Header.Get("Retry-After"))
	return &p
}

func retryAfter(value string) time.Duration {
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if at, err := http.ParseTime(value); err == nil {
		return max(time.Until(at), 0)
	}
	return 0
}
