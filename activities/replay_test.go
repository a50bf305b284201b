package activities_test

import (
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

var oneAttempt = rig.Options{Policy: func(p *profile.Policy) { p.RetrySchedule = nil }}

func askReplay(r *rig.Rig, endpoint, more string) string {
	return r.Post("webhooks/"+endpoint+"/replay", `{"since":"2020-01-01T00:00:00Z"`+more+`}`).Is(202).Text("id")
}

func scan(t *testing.T, r *rig.Rig, replay string) (progress activities.ReplayProgress) {
	for progress.Scanning = true; progress.Scanning; {
		var err error
		progress, err = rig.Run[uuid.UUID, activities.ReplayProgress](r, activities.ReplayStepName, uuid.MustParse(replay))
		require.NoError(t, err)
	}
	return progress
}

func names(requests []testkit.Request) (names []string) {
	for _, request := range requests {
		names = append(names, gjson.GetBytes(request.Body, "data.is").String())
	}
	return names
}

func TestAReplayCoversWhatDidNotArriveAndNothingElse(t *testing.T) {
	rig.OnBothDatabases(t, oneAttempt, func(t *testing.T, r *rig.Rig) {
		receiver, bystander := testkit.NewReceiver(t, 200), testkit.NewReceiver(t, 500)
		r.Publish(`{"is":"older than the endpoint"}`)
		endpoint := r.Register(receiver.URL, `"eventTypes":["kyc.*"]`)
		r.Register(bystander.URL)
		id, org := r.NewOrg()
		org.Register(bystander.URL)
		r.Publish(`{"is":"another organization's"}`, `"org_id":"`+id+`"`)
		r.Publish(`{"is":"delivered"}`)
		r.Drain()
		receiver.Answer(500)
		exhausted := r.Publish(`{"is":"exhausted"}`)
		r.Post("webhooks/"+endpoint.ID+"/test", "").Is(202)
		r.Drain()
		r.Publish(`{"is":"cancelled"}`)
		r.Patch(endpoint.ID, `{"enabled":false}`)
		r.Publish(`{"is":"missed"}`)
		r.Post("events", `{"event_type":"shares.issued","data":{"is":"not subscribed"}}`).Is(202)
		r.Post("events", `{"event_type":"kyc.typo","data":{"is":"filtered"}}`).Is(202)
		r.Post("webhooks/"+endpoint.ID+"/replay", `{"since":"2020-01-01"}`).Refuses(409, "disabled")
		r.Patch(endpoint.ID, `{"enabled":true}`)
		r.Drain()
		receiver.Answer(200)
		before, others := len(receiver.Requests()), len(bystander.Requests())

		first := askReplay(r, endpoint.ID, "")
		require.Equal(t, first, askReplay(r, endpoint.ID, ""))
		overlapping := askReplay(r, endpoint.ID, `,"eventTypes":["kyc.*"]`)
		require.Equal(t, models.ReplayRunning, scan(t, r, first).Status)
		require.Zero(t, scan(t, r, overlapping).Queued)
		r.Drain()
		require.Equal(t, models.ReplayCompleted, scan(t, r, first).Status)
		require.Zero(t, scan(t, r, askReplay(r, endpoint.ID, "")).Queued)

		require.ElementsMatch(t, []string{"exhausted", "cancelled", "missed"}, names(receiver.Requests()[before:]))
		require.Len(t, bystander.Requests(), others)
		require.EqualValues(t, 3, r.Get("replays/"+first).Get("deliveries.success").Int())
		again := r.Get("deliveries?endpoint_id=" + endpoint.ID + "&event_id=" + r.Delivery(exhausted).EventID.String())
		require.JSONEq(t, `["success","exhausted"]`, again.Text("data.#.status"))

		all := askReplay(r, endpoint.ID, `,"which":"all"`)
		require.Equal(t, 5, scan(t, r, all).Queued)
		r.Drain()
		scan(t, r, all)
		require.Equal(t, all, askReplay(r, endpoint.ID, `,"which":"all"`), "a second click sends nothing again")
		r.Skip(time.Hour)
		require.NotEqual(t, all, askReplay(r, endpoint.ID, `,"which":"all"`))
	})
}

func TestLiveEventsGoBeforeAReplayWhichCanBeStopped(t *testing.T) {
	rig.OnBothDatabases(t, oneAttempt, func(t *testing.T, r *rig.Rig) {
		receiver := testkit.NewReceiver(t, 200)
		endpoint := r.Register(receiver.URL, `"enabled":false`, `"max_concurrency":1`)
		r.Post("events/batch", testkit.Batch(450, func(int) string { return testkit.Event(`{}`) })).Is(202)
		r.Patch(endpoint.ID, `{"enabled":true}`)
		replay := askReplay(r, endpoint.ID, "")
		require.Equal(t, 450, scan(t, r, replay).Queued)

		live := r.Publish(`{}`)
		require.Equal(t, live, r.Claim()[0].Delivery.ID.String())
		r.Attempt(live)

		r.Do("DELETE", "replays/"+replay, "").Is(204)
		require.JSONEq(t, `["cancelled",450]`, r.Get("replays/"+replay).Text("[status,deliveries.cancelled]"))
		require.Empty(t, r.Claim())
	})
}
