package api_test

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/client"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

// feedAfter returns the data of the events after a cursor as one JSON array, and moves the cursor.
func feedAfter(caller testkit.API, cursor *string, parameters ...string) string {
	page := caller.Get("feed?" + strings.Join(append(parameters, "cursor="+*cursor), "&"))
	*cursor = page.Text("next_cursor")
	return page.Get("data.#.data.0").Raw
}

func TestTheFeedShowsOnlyWhatTheOrganizationMayGet(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{Profile: "standard"}, func(t *testing.T, r *rig.Rig) {
		require.NoError(t, r.Store.EncryptPayloads(t.Context()))
		for name, body := range map[string]string{"a.open": `{}`, "b.open": `{}`, "a.beta": `{"audience":"beta"}`, "a.vip": `{"audience":"vip"}`, "a.internal": `{"internal":true}`} {
			r.Do("PUT", "event-types/"+name, body).Is(200)
		}
		org, owner := r.NewOrg(`"audiences":["beta"]`)
		publish := func(org, eventType string) {
			r.Post("events", `{"org_id":"`+org+`","event_type":"`+eventType+`","data":["`+eventType+`"]}`).Is(202)
		}
		endpoint := owner.Register(rig.Nowhere).ID
		owner.Post("webhooks/"+endpoint+"/test", "").Is(202)
		for _, eventType := range []string{"a.held", "a.open", "a.beta", "a.vip", "a.internal", "b.open"} {
			publish(org, eventType)
		}
		publish(r.Service.DefaultOrg().String(), "a.open")

		var cursor string
		require.JSONEq(t, `["a.open","a.beta"]`, feedAfter(owner, &cursor, "limit=2"))
		require.JSONEq(t, `["b.open"]`, feedAfter(owner, &cursor))
		require.JSONEq(t, `[]`, feedAfter(owner, &cursor))
		require.JSONEq(t, `["a.open","a.beta","b.open"]`, feedAfter(r.With("X-Org-Id", org), new("")), "also for the admin")
		require.JSONEq(t, `["a.beta","b.open"]`, feedAfter(owner, new(""), "event_type=b.*,a.beta"))

		r.Do("PUT", "event-types/a.held", `{}`).Is(200)
		held := r.With("X-Org-Id", org).Get("events?event_type=a.held").Text("data.0.id")
		r.With("X-Org-Id", org).Post("events/"+held+"/send", `{"endpoint_id":"`+endpoint+`"}`).Is(202)
		require.JSONEq(t, `["a.held"]`, feedAfter(owner, &cursor), "a released event comes after the cursor")

		r.Do("PATCH", "orgs/"+org, `{"audiences":[]}`).Is(200)
		require.JSONEq(t, `["a.open","b.open","a.held"]`, feedAfter(owner, new("")))

		r.Do("DELETE", "orgs/"+org, "").Is(204)
		require.NoError(t, r.Store.Erase(t.Context(), uuid.MustParse(org), func(*gorm.DB, []*models.Delivery) error { return nil }))
	})
}

func TestTheFeedRefusesWhatWouldLoseEvents(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	_, stranger := r.NewOrg()
	cursor := r.Get("feed").Text("next_cursor")
	stranger.Do("GET", "feed?cursor="+cursor, "").Refuses(422, "cursor", "another organization")
	for query, words := range map[string]string{
		"cursor=" + cursor[:22]: "not a next_cursor", "cursor=" + cursor + "AAAA": "not a next_cursor", "cursor=" + strings.Repeat("A", 43): "not a next_cursor",
		"wait=31": "0 to 30", "wait=1s": "0 to 30", "limit=251": "1 to 250", "event_type=": "is empty", "event_type=no.such": "catalog", "since=2020-01-01": "since",
	} {
		r.Do("GET", "feed?"+query, "").Refuses(422, words)
	}
	r.Publish(`{}`)
	_, err := r.Store.Purge(t.Context(), time.Now().Add(time.Hour), uuid.Nil)
	require.NoError(t, err)
	r.Do("GET", "feed?cursor="+cursor, "").Refuses(http.StatusGone, "older than retention")
}

// startWaiting starts n requests that wait at the end of the feed.
func startWaiting(t *testing.T, caller testkit.API, n int) <-chan testkit.Answer {
	cursor := caller.Get("feed").Text("next_cursor")
	answers := make(chan testkit.Answer, n)
	for range n {
		go func() {
			answer, err := caller.Try("GET", "feed?wait=30&cursor="+cursor, "")
			assert.NoError(t, err)
			answers <- answer
		}()
	}
	// One more, which shows that a wait ends, gives the others time to begin theirs.
	last := caller.Get("feed?wait=1&cursor=" + cursor)
	require.Empty(t, last.Get("data").Array())
	require.Equal(t, cursor, last.Text("next_cursor"))
	return answers
}

func TestWaitingReadersHoldUpNobodyAndWakeForAnEvent(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		const readers = 20 // more than there are connections for lists, or places for pages of events
		answers := startWaiting(t, r.API, readers)
		r.Get("events")
		require.Empty(t, answers)
		r.Publish(`["news"]`)
		for range readers {
			require.Equal(t, "news", (<-answers).Is(200).Text("data.0.data.0"))
		}
	})
}

func TestAWaitEndsWithItsTokenAndWithTheServer(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	org, owner := r.NewOrg()
	revoked := startWaiting(t, owner, 1)
	r.Do("DELETE", "tokens/"+r.Get("tokens").Text("data.0.id"), "").Is(204)
	r.Publish(`{}`, `"org_id":"`+org+`"`)
	(<-revoked).Refuses(401, "revoked")

	stopped := startWaiting(t, r.API, 1)
	r.Service.EndWaits()
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	defer cancel()
	select {
	case answer := <-stopped:
		require.NotEmpty(t, answer.Is(200).Text("next_cursor"))
	case <-ctx.Done():
		t.Fatal("the wait went on")
	}
}

func TestTheClientFollowsTheFeed(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	c, err := client.New(r.URL, r.Token)
	require.NoError(t, err)
	r.PublishMany(3)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var got []string
	for page, err := range c.Follow(ctx, client.FeedQuery{Limit: 2, EventTypes: []string{testkit.EventType}}) {
		if err != nil {
			require.ErrorIs(t, err, context.Canceled)
			break
		}
		for _, event := range page.Events {
			got = append(got, string(event.Data))
		}
		switch len(got) {
		case 3:
			r.Publish(`["later"]`)
		case 4:
			cancel()
		}
	}
	require.Equal(t, []string{`{"i":0}`, `{"i":1}`, `{"i":2}`, `["later"]`}, got)
}
