package faults

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/testkit"
)

// client publishes as a careful platform does: with one idempotency key, on either api, until it gets 202.
// It leaves the events' ids to the server, so that one which is stored twice arrives under two.
type client struct {
	http   *http.Client
	apis   []server
	token  string
	ledger *ledger
	// repeated counts the requests that had to be sent again, and serverErrors those with a 5xx other than 503.
	repeated, serverErrors atomic.Int64
}

func newClient(apis []server, token string, l *ledger) *client {
	transport := &http.Transport{MaxIdleConnsPerHost: 2 * publishers}
	return &client{http: &http.Client{Timeout: 5 * time.Second, Transport: transport}, apis: apis, token: token, ledger: l}
}

type event struct {
	number      int
	endpoint    *endpoint
	orderingKey string
}

func (e event) data() string {
	return fmt.Sprintf(`{"number":%d,"session_id":"s1","user_id":"u1","status":"ok"}`, e.number)
}

func (e event) json() string {
	return fmt.Sprintf(`{"org_id":%q,"event_type":%q,"ordering_key":%q,"data":%s}`, e.endpoint.org, e.endpoint.eventType, e.orderingKey, e.data())
}

func numbersOf(events []event) []int {
	return collect.Map(events, func(e event) int { return e.number })
}

// publish returns when the events are accepted or refused for good, or ctx has ended.
func (c *client) publish(ctx context.Context, events []event) {
	path, body := "/notifications/events", events[0].json()
	if len(events) > 1 {
		path += "/batch"
		body = testkit.Batch(len(events), func(i int) string { return events[i].json() })
	}
	numbers := numbersOf(events)
	key := fmt.Sprintf("request-%d", numbers[0])
	for turn := numbers[0]; ctx.Err() == nil; turn++ {
		got, err := c.post(ctx, c.apis[turn%len(c.apis)].URL+path, key, body)
		switch {
		case err != nil, got.status == http.StatusTooManyRequests, got.status == http.StatusServiceUnavailable:
		case got.status == http.StatusAccepted:
			c.ledger.accept(numbers)
			return
		case got.status >= http.StatusInternalServerError:
			c.serverErrors.Add(1)
		default:
			c.ledger.violate(fmt.Errorf("publishing %s: status %d: %s", key, got.status, got.body))
			return
		}
		c.repeated.Add(1)
		pause(ctx, max(got.retryAfter, 50*time.Millisecond))
	}
}

type response struct {
	status     int
	retryAfter time.Duration
	body       []byte
}

func (c *client) post(ctx context.Context, url, key, body string) (response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, strings.NewReader(body))
	if err != nil {
		return response{}, fmt.Errorf("making a request: %w", err)
	}
	request.Header.Set("Authorization", "Bearer "+c.token)
	request.Header.Set("Idempotency-Key", key)
	got, err := c.http.Do(request)
	if err != nil {
		return response{}, fmt.Errorf("sending a request: %w", err)
	}
	defer got.Body.Close()
	text, err := io.ReadAll(got.Body)
	if err != nil {
		return response{}, fmt.Errorf("reading a response: %w", err)
	}
	seconds, _ := strconv.Atoi(got.Header.Get("Retry-After")) // 0 without the header
	return response{status: got.StatusCode, retryAfter: time.Duration(seconds) * time.Second, body: text}, nil
}
