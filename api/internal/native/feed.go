package native

import (
	"context"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type feedJSON struct {
	Data       []bareEventJSON `json:"data"`
	NextCursor string          `json:"next_cursor"`
	HasMore    bool            `json:"has_more"`
}

func readFeed(c *rest.Call) error {
	q := c.ReadQuery()
	var eventTypes []string
	if text := q.Search("event_type"); text != "" {
		eventTypes = strings.Split(text, ",")
	}
	wait := rest.OrZero(rest.Parameter(q, "wait", parseWait))
	page, err := q.Page()
	if err != nil {
		return err
	}
	found, err := awaitEvents(c, eventTypes, page, time.Now().Add(wait))
	if err != nil {
		return fmt.Errorf("reading the feed: %w", err)
	}
	var orgs owners
	if len(found.Events) > 0 {
		orgs, err = findOwners(c, found.Events[:1], func(e *models.Event) uuid.UUID { return e.OrgID })
		if err != nil {
			return err
		}
	}
	return rest.Respond(c, http.StatusOK, feedJSON{Data: rest.ViewAll(found.Events, orgs.viewBareEvent), NextCursor: found.NextCursor, HasMore: found.More})
}

// awaitEvents reads the feed until it has events or the deadline has passed.
func awaitEvents(c *rest.Call, eventTypes []string, page service.Page, deadline time.Time) (service.FeedPage, error) {
	for {
		found, err := c.Service.Feed(c.Ctx, c.Caller, eventTypes, page)
		if err != nil || len(found.Events) > 0 || !time.Now().Before(deadline) {
			return found, err
		}
		page.Cursor = found.NextCursor
		news, err := c.Await(time.Until(deadline), func(ctx context.Context) (bool, error) {
			return c.Service.AwaitFeed(ctx, c.Caller, page.Cursor)
		})
		if !news {
			return found, err
		}
	}
}

func parseWait(field, text string) (time.Duration, error) {
	const most = int(service.MaxFeedWait / time.Second)
	seconds, err := strconv.Atoi(text)
	if err != nil || seconds < 0 || seconds > most {
		return 0, service.Invalid(field, "must be a whole number of seconds from 0 to %d", most)
	}
	return time.Duration(seconds) * time.Second, nil
}
