package client

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/url"
	"time"
)

const (
	firstWait   = 250 * time.Millisecond
	longestWait = 8 * time.Second
	// longestRetryAfter is the longest Retry-After that a call waits for. A longer one is returned to the caller.
	longestRetryAfter = 2 * time.Minute
	pageSize          = "250"
)

type request struct {
	method string
	to     route
	query  url.Values
	body   []byte
	// repeatable is true when sending it twice does no more than sending it once.
	repeatable bool
}

// mayFollow reports whether the request may be sent again after err. The server does nothing for one that it rate-limits.
func (r request) mayFollow(err error) bool {
	problem, refused := errors.AsType[*Problem](err)
	return r.repeatable || refused && problem.Code == CodeRateLimited
}

type page[T any] struct {
	Data       []T    `json:"data"`
	NextCursor string `json:"next_cursor"`
}

func get[T any](ctx context.Context, c *Client, to route, query url.Values) (T, error) {
	return call[T](ctx, c, request{method: http.MethodGet, to: to, query: query, repeatable: true})
}

func send[T, Body any](ctx context.Context, c *Client, method string, to route, body Body) (T, error) {
	text, err := json.Marshal(body)
	if err != nil {
		return *new(T), fmt.Errorf("encode the request: %w", err)
	}
	return call[T](ctx, c, request{method: method, to: to, body: text})
}

func (c *Client) delete(ctx context.Context, to route) error {
	_, err := c.do(ctx, request{method: http.MethodDelete, to: to})
	return err
}

func list[T any](ctx context.Context, c *Client, to route, filter url.Values) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		query := url.Values{"limit": {pageSize}}
		maps.Copy(query, filter)
		for {
			found, err := get[page[T]](ctx, c, to, query)
			if err != nil {
				yield(*new(T), err)
				return
			}
			for _, row := range found.Data {
				if !yield(row, nil) {
					return
				}
			}
			if found.NextCursor == "" {
				return
			}
			query.Set("cursor", found.NextCursor)
		}
	}
}

// failedList is a list that cannot be asked for.
func failedList[T any](err error) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) { yield(*new(T), err) }
}

func call[T any](ctx context.Context, c *Client, r request) (T, error) {
	var result T
	body, err := c.do(ctx, r)
	if err != nil {
		return result, err
	}
	if err := json.Unmarshal(body, &result); err != nil {
		return *new(T), fmt.Errorf("the response from %s is not a Postrider response: %w", c.base, err)
	}
	return result, nil
}

// do returns the body of a 2xx response.
func (c *Client) do(ctx context.Context, r request) ([]byte, error) {
	if r.to.err != nil {
		return nil, r.to.err
	}
	if c.org != nil {
		if err := c.org.check(); err != nil {
			return nil, fmt.Errorf("the client's organization: %w", err)
		}
	}
	backoff := firstWait
	for retries := 0; ; retries++ {
		body, err := c.try(ctx, r)
		if err == nil || !r.mayFollow(err) || retries >= c.retries {
			return body, err
		}
		// A try that failed for another reason goes on to the wait, which reports both causes.
		if ctx.Err() != nil && errors.Is(err, ctx.Err()) {
			return nil, err
		}
		wait := backoff - rand.N(backoff/4)
		if problem, ok := errors.AsType[*Problem](err); ok {
			if !problem.Temporary() || problem.RetryAfter > longestRetryAfter {
				return nil, err
			}
			wait = max(wait, problem.RetryAfter)
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return nil, fmt.Errorf("%w, after: %w", ctx.Err(), err)
		}
		backoff = min(2*backoff, longestWait)
	}
}

func (c *Client) try(ctx context.Context, r request) ([]byte, error) {
	out, err := http.NewRequestWithContext(ctx, r.method, c.base+r.to.path, bytes.NewReader(r.body))
	if err != nil {
		return nil, err
	}
	out.URL.RawQuery = r.query.Encode()
	out.Header.Set("Authorization", "Bearer "+c.token)
	out.Header.Set("User-Agent", "postrider-go")
	if r.body != nil {
		out.Header.Set("Content-Type", "application/json")
	}
	if c.org != nil {
		out.Header.Set("X-Org-Id", string(*c.org))
	}
	response, err := c.http.Do(out)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode/100 != 2 {
		return nil, readProblem(response)
	}
	return io.ReadAll(response.Body)
}

// timeRange is the query for the times from since up to until. A zero time is left out.
func timeRange(since, until time.Time) url.Values {
	query := url.Values{}
	for name, t := range map[string]time.Time{"since": since, "until": until} {
		if !t.IsZero() {
			query.Set(name, t.UTC().Format(time.RFC3339Nano))
		}
	}
	return query
}

// setText adds a parameter, unless it is empty.
func setText(query url.Values, name, value string) {
	if value != "" {
		query.Set(name, value)
	}
}

// setSwitch adds a parameter only if it is on, since a server that does not know the parameter refuses it.
func setSwitch(query url.Values, name string, on bool) {
	if on {
		query.Set(name, "true")
	}
}
