package service

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/routing"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

const (
	// MaxFeedWait is the longest wait for events. Proxies commonly end a silent request after a minute.
	MaxFeedWait = 30 * time.Second
	// feedSearchTime is how long a read goes on through events that the reader does not want.
	feedSearchTime = 2 * time.Second
	// feedPollInterval is how often a process looks for news for its waiting readers. A NOTIFY would slow publishers.
	feedPollInterval = 250 * time.Millisecond
)

// FeedPage is part of an organization's feed, oldest first.
type FeedPage struct {
	Events []*models.Event
	// NextCursor is never empty.
	NextCursor string
	// More is true if reading on at once may find more, also when this page is empty.
	More bool
}

// Feed returns the organization's events after the page's cursor. eventTypes, unless empty, are as an endpoint's.
func (s *Service) Feed(ctx context.Context, caller Caller, eventTypes []string, page Page) (FeedPage, error) {
	query, err := s.feedQuery(ctx, caller, eventTypes, page)
	if err != nil {
		return FeedPage{}, err
	}
	deadline := time.Now().Add(feedSearchTime)
	for {
		found, err := s.store.ReadFeed(ctx, query)
		if err != nil {
			return FeedPage{}, feedError(err)
		}
		if len(found.Events) > 0 || !found.More || time.Now().After(deadline) {
			return FeedPage{Events: found.Events, NextCursor: encodeFeedCursor(found.Next), More: found.More}, nil
		}
		query.After = found.Next
	}
}

func (s *Service) feedQuery(ctx context.Context, caller Caller, eventTypes []string, page Page) (query store.FeedQuery, err error) {
	query = store.FeedQuery{OrgID: caller.OrgID, Limit: cmp.Or(page.Limit, DefaultLimit)}
	if query.Limit < 1 || query.Limit > MaxLimit {
		return query, Invalid("limit", "must be from 1 to %d", MaxLimit)
	}
	if page.Cursor != "" {
		query.After, err = decodeFeedCursor(page.Cursor)
		if err != nil {
			return query, err
		}
	}
	patterns, err := s.checkFeedTypes(ctx, caller, eventTypes, page.Cursor == "")
	if err != nil {
		return query, err
	}
	org, err := s.store.Organization(ctx, caller.OrgID)
	if err != nil {
		return query, missing("organization", err)
	}
	restricted, err := s.store.RestrictedTypes(ctx)
	if err != nil {
		return query, err
	}
	withheld := map[string]bool{}
	for _, t := range restricted {
		withheld[t.Name] = !org.InAudience(t.Audience)
	}
	query.Wants = func(eventType string) bool {
		return !withheld[eventType] && (len(patterns) == 0 || routing.Subscribed(patterns, eventType))
	}
	return query, nil
}

// checkFeedTypes holds a new reader's types against the catalog, since a misspelt one would pass over every event.
// Later only their form is checked, so that retiring a type stops no reader.
func (s *Service) checkFeedTypes(ctx context.Context, caller Caller, patterns []string, newReader bool) ([]string, error) {
	if len(patterns) == 0 {
		return nil, nil
	}
	if !newReader || s.AcceptsUnknownTypes() {
		clean, err := routing.CleanPatterns(patterns, nil)
		return clean, fieldError("event_type", err)
	}
	types, err := s.EventTypes(ctx, caller)
	if err != nil {
		return nil, err
	}
	clean, err := routing.CheckPatterns(patterns, collect.Map(types, func(t models.EventType) string { return t.Name }))
	return clean, fieldError("event_type", err)
}

func feedError(err error) error {
	switch {
	case errors.Is(err, store.ErrExpiredCursor):
		return &Error{Code: CodeCursorExpired, Field: "cursor", Detail: "is older than retention: events that came after it have been removed; " +
			"leave it out to start again from the oldest that is kept"}
	case errors.Is(err, store.ErrForeignCursor):
		return Invalid("cursor", "is from the feed of another organization or server, or from before a backup was restored; leave it out to start again")
	default:
		return missing("organization", err)
	}
}

// AwaitFeed waits until Feed may have something after a cursor, and reports whether it may. It gives up when ctx
// ends or EndWaits is called. It holds no connection to the database meanwhile.
func (s *Service) AwaitFeed(ctx context.Context, caller Caller, cursor string) (bool, error) {
	after, err := decodeFeedCursor(cursor)
	if err != nil {
		return false, err
	}
	for {
		// All readers wake at the same instant, and so share a query.
		background.Sleep(ctx, time.Until(time.Now().Truncate(feedPollInterval).Add(feedPollInterval)))
		if s.waitsEnded.Load() {
			return false, nil
		}
		news, err := s.store.FeedHasNews(ctx, caller.OrgID, after)
		if news {
			err = s.checkStillValid(ctx, caller)
		}
		switch {
		case ctx.Err() != nil:
			return false, nil //nolint:nilerr // the end of the wait is no failure
		case err != nil:
			return false, fmt.Errorf("waiting for events: %w", err)
		case news:
			return true, nil
		}
	}
}

// checkStillValid refuses a caller whose token has expired or been revoked since its request began.
func (s *Service) checkStillValid(ctx context.Context, caller Caller) error {
	if caller.expires != nil && !caller.expires.After(s.store.Now()) {
		return Refuse(CodeUnauthorized, "the token has expired")
	}
	if caller.token == nil {
		return nil
	}
	_, err := s.store.TokenByHash(ctx, caller.token.Hash)
	if errors.Is(err, store.ErrNotFound) {
		return Refuse(CodeUnauthorized, "the token has been revoked")
	}
	return err
}

// EndWaits has every AwaitFeed return, now and later, so that a server can stop.
func (s *Service) EndWaits() { s.waitsEnded.Store(true) }

// A feed's cursor is the fields of store.FeedCursor in order. Readers store it, so it is a stored format.
func encodeFeedCursor(cursor store.FeedCursor) string {
	raw := binary.BigEndian.AppendUint64(cursor.Feed[:], uint64(cursor.Position))
	raw = binary.BigEndian.AppendUint64(raw, uint64(cursor.RemovedBefore))
	return cursorEncoding.EncodeToString(raw)
}

func decodeFeedCursor(text string) (store.FeedCursor, error) {
	var cursor store.FeedCursor
	raw, err := cursorEncoding.DecodeString(text)
	if err == nil {
		_, err = binary.Decode(raw, binary.BigEndian, &cursor)
	}
	if err != nil || encodeFeedCursor(cursor) != text || cursor == (store.FeedCursor{}) || min(cursor.Position, cursor.RemovedBefore) < 0 {
		return cursor, Invalid("cursor", "is not a next_cursor of the feed; leave it out to start from the oldest event")
	}
	return cursor, nil
}
