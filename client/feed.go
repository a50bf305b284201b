package client

import (
	"context"
	"iter"
	"net/url"
	"strconv"
	"strings"
	"time"
)

// followWait is how long each request of Follow waits for events.
const followWait = 25 * time.Second

// FeedQuery says where to read an organization's feed. The zero value reads every event, from the oldest that is kept.
type FeedQuery struct {
	// Cursor is the NextCursor of the last page that was handled.
	Cursor string
	// EventTypes are names, or patterns such as invoice.*. The cursor moves past other events.
	EventTypes []string
	// Limit is the most events on a page, up to 250, which is also the default.
	Limit int
}

// FeedPage is part of a feed, oldest first. Its events have no Deliveries.
type FeedPage struct {
	Events []StoredEvent `json:"data"`
	// NextCursor is never empty. Store it once the events are handled.
	NextCursor string `json:"next_cursor"`
	// HasMore is true if reading on at once may find more, also when this page is empty.
	HasMore bool `json:"has_more"`
}

// Feed reads one page of the organization's feed. If there is no event, the server waits for one, for up to
// wait in whole seconds and at most 30. A cursor that is older than retention gets [CodeCursorExpired].
func (c *Client) Feed(ctx context.Context, query FeedQuery, wait time.Duration) (FeedPage, error) {
	values := url.Values{"limit": {pageSize}, "wait": {strconv.Itoa(int(wait / time.Second))}}
	if query.Limit != 0 {
		values.Set("limit", strconv.Itoa(query.Limit))
	}
	setText(values, "cursor", query.Cursor)
	if len(query.EventTypes) > 0 {
		values.Set("event_type", strings.Join(query.EventTypes, ","))
	}
	return get[FeedPage](ctx, c, at("/feed"), values)
}

// Follow yields the pages of the organization's feed as events arrive, and ends only after yielding an error, such as
// that of ctx. A page may be empty and still move the cursor. Whoever stores each NextCursor after handling its page,
// and starts from there the next time, misses no event.
func (c *Client) Follow(ctx context.Context, query FeedQuery) iter.Seq2[FeedPage, error] {
	wait := followWait
	if c.http.Timeout > 0 {
		wait = max(min(wait, c.http.Timeout/2), time.Second)
	}
	return func(yield func(FeedPage, error) bool) {
		query := query
		for {
			page, err := c.Feed(ctx, query, wait)
			if err != nil {
				yield(FeedPage{}, err)
				return
			}
			if page.NextCursor != query.Cursor && !yield(page, nil) {
				return
			}
			query.Cursor = page.NextCursor
		}
	}
}
