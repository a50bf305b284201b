package sviximport

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	prefix   = "/api/v1"
	pageSize = "250"
	// maxResponseBytes holds a page of event types with large schemas.
	maxResponseBytes = 128 << 20

	// maxFailures is how often a request may fail for want of a working server. A 429 does not count.
	maxFailures = 6
	firstWait   = 250 * time.Millisecond
	longestWait = 30 * time.Second
)

// Server is a server with Svix's API. The import only reads and replaces, so each of its requests may be repeated.
type Server struct {
	base  string
	token string
	http  http.Client
	// wait pauses between two tries.
	wait func(context.Context, time.Duration) error
}

// NewServer returns the server at serverURL, which may end in /api/v1. It sends requests through a copy of through.
func NewServer(serverURL, token string, through *http.Client) (*Server, error) {
	u, err := url.Parse(serverURL)
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" || u.User != nil || u.RawQuery != "" || u.Fragment != "" {
		return nil, errors.New("the URL must look like https://svix.example.com or http://127.0.0.1:8071")
	}
	s := &Server{base: strings.TrimSuffix(strings.TrimRight(u.String(), "/"), prefix), token: token, http: *through, wait: sleep}
	// A followed redirect could take the token or a secret elsewhere.
	s.http.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return s, nil
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// refusal is a response that is not 2xx.
type refusal struct {
	status     int
	detail     string
	retryAfter time.Duration
}

func (r *refusal) Error() string { return fmt.Sprintf("%s (%d)", r.detail, r.status) }

// refusedWith returns the refusal in err if it has one of the statuses, or else nil.
func refusedWith(err error, statuses ...int) *refusal {
	r, ok := errors.AsType[*refusal](err)
	if !ok || !slices.Contains(statuses, r.status) {
		return nil
	}
	return r
}

func readRefusal(response *http.Response, body []byte) *refusal {
	r := &refusal{status: response.StatusCode, detail: cmp.Or(detailOf(body), http.StatusText(response.StatusCode))}
	after := response.Header.Get("Retry-After")
	if seconds, err := strconv.ParseInt(after, 10, 32); err == nil {
		r.retryAfter = time.Duration(seconds) * time.Second
	} else if at, err := http.ParseTime(after); err == nil {
		r.retryAfter = time.Until(at)
	}
	return r
}

// detailOf reads either of Svix's two error shapes. It returns "" for anything else.
func detailOf(body []byte) string {
	var plain struct{ Detail string }
	if json.Unmarshal(body, &plain) == nil {
		return plain.Detail
	}
	var invalid struct {
		Detail []struct {
			Loc []string
			Msg string
		}
	}
	if json.Unmarshal(body, &invalid) != nil {
		return ""
	}
	var reasons []string
	for _, d := range invalid.Detail {
		reasons = append(reasons, strings.TrimPrefix(strings.Join(d.Loc, "."), "body.")+": "+d.Msg)
	}
	return strings.Join(reasons, "; ")
}

// do returns the body of a 2xx response. It waits out every 429, and a short outage.
func (s *Server) do(ctx context.Context, method, path string, body []byte) ([]byte, error) {
	failures := 0
	for backoff := firstWait; ; backoff = min(2*backoff, longestWait) {
		response, err := s.try(ctx, method, path, body)
		if err == nil {
			return response, nil
		}
		err = fmt.Errorf("%s %s: %w", method, s.base+prefix+path, err)
		pause := backoff
		r, refused := errors.AsType[*refusal](err)
		if refused {
			pause = max(pause, r.retryAfter)
		}
		switch {
		case refused && r.status == http.StatusTooManyRequests:
		case refused && (r.status < http.StatusInternalServerError || r.status == http.StatusNotImplemented):
			return nil, err
		default:
			failures++
		}
		if failures == maxFailures {
			return nil, err
		}
		if err := s.wait(ctx, pause); err != nil {
			return nil, err
		}
	}
}

func (s *Server) try(ctx context.Context, method, path string, body []byte) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, s.base+prefix+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+s.token)
	request.Header.Set("User-Agent", "postrider-import")
	if body != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	response, err := s.http.Do(request)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return nil, failure.Err // do names the URL
	}
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(io.LimitReader(response.Body, maxResponseBytes))
	if err != nil {
		return nil, fmt.Errorf("reading the response: %w", err)
	}
	if response.StatusCode/100 != 2 {
		return nil, readRefusal(response, text)
	}
	return text, nil
}

func get[T any](ctx context.Context, s *Server, path string) (T, error) {
	var value T
	body, err := s.do(ctx, http.MethodGet, path, nil)
	if err != nil {
		return value, err
	}
	if err := json.Unmarshal(body, &value); err != nil {
		return value, fmt.Errorf("the response from %s is not of Svix's API: %w", s.base+prefix+path, err)
	}
	return value, nil
}

func send[T any](ctx context.Context, s *Server, method, path string, value T) error {
	body, err := json.Marshal(value)
	if err != nil {
		return fmt.Errorf("encoding the request to %s: %w", path, err)
	}
	_, err = s.do(ctx, method, path, body)
	return err
}

type page[T any] struct {
	Data     []T    `json:"data"`
	Iterator string `json:"iterator"`
	Done     bool   `json:"done"`
}

// list returns the rows of every page, oldest first. switches are query parameters to turn on.
func list[T any](ctx context.Context, s *Server, path string, switches ...string) ([]T, error) {
	query := url.Values{"limit": {pageSize}, "order": {"ascending"}}
	for _, name := range switches {
		query.Set(name, "true")
	}
	var rows []T
	for {
		found, err := get[page[T]](ctx, s, path+"?"+query.Encode())
		if err != nil {
			return nil, err
		}
		rows = append(rows, found.Data...)
		if found.Done {
			return rows, nil
		}
		if found.Iterator == "" || found.Iterator == query.Get("iterator") {
			return nil, fmt.Errorf("the list at %s is not done, and gives no next page", s.base+prefix+path)
		}
		query.Set("iterator", found.Iterator)
	}
}
