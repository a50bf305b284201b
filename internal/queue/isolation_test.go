package queue_test

import (
	"context"
	"net/http"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestADeadEndpointMakesWayWhileHealthyOnesHaveTraffic(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		receiver := testkit.NewReceiver(t, 503)
		dead := r.Register(receiver.URL, `"max_concurrency":50`)
		r.PublishMany(100)
		r.Drain()
		neighbourID, neighbour := r.NewOrg()
		healthy := neighbour.Register(testkit.NewReceiver(t, 200).URL)
		r.PublishMany(300)
		r.Skip(0)
		attemptAll := func(grants []queue.Grant) map[string]int {
			for _, grant := range grants {
				r.Attempt(grant.Delivery.ID.String())
			}
			return perEndpoint(grants)
		}
		require.Equal(t, map[string]int{dead.ID: 50}, attemptAll(r.Claim()), "with no other traffic it is not slowed")

		r.Publish(`{}`, `"org_id":"`+neighbourID+`"`)
		require.Equal(t, 1, attemptAll(r.Claim())[healthy.ID])
		r.Skip(time.Second)
		starts := r.Dispatch(true)
		require.Empty(t, starts.Batches())
		require.Len(t, starts.Grants(), 3, "10 a second, of which 200 ms are handed out ahead")

		receiver.Answer(200)
		r.Skip(time.Second)
		attemptAll(starts.Grants())
		require.Len(t, r.Claim(), 50, "a success ends it")
	})
}

// freeze does what a worker that is frozen inside a transaction does: it holds an endpoint's lock until thaw is called.
func freeze(t *testing.T, r *rig.Rig, endpoint string) (thaw func()) {
	conn, err := pgx.Connect(t.Context(), r.Options.DatabaseURL)
	require.NoError(t, err)
	thaw = func() { _ = conn.Close(context.Background()) }
	t.Cleanup(thaw)
	_, err = conn.Exec(t.Context(), "BEGIN; SELECT FROM endpoints WHERE id = '"+endpoint+"' FOR NO KEY UPDATE")
	require.NoError(t, err)
	return thaw
}

func TestAStuckLockHoldsUpOnlyItsOwnEndpoint(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{DatabaseURL: testkit.Database(t)})
	stuckReceiver, receiver := testkit.NewReceiver(t, 200), testkit.NewReceiver(t, 200)
	stuck := r.Register(stuckReceiver.URL, `"ordered":true`, `"max_concurrency":4`)
	for i := range 40 {
		r.Publish(`{}`, `"ordering_key":"`+strconv.Itoa(i)+`"`)
	}
	neighbourID, neighbour := r.NewOrg()
	neighbour.Register(receiver.URL, `"ordered":true`)
	r.Skip(0)
	leased := r.Claim()
	waiting := r.Delivery(r.Get("deliveries").Text("data.0.id"))
	thaw := freeze(t, r, stuck.ID)

	// Records, publishes and more retries than the pool has connections now all need the lock.
	var blocked sync.WaitGroup
	var through atomic.Int32
	wait := func(do func()) {
		blocked.Go(func() {
			do()
			through.Add(1)
		})
	}
	for _, grant := range leased {
		wait(func() {
			_, err := r.RunAttempt(grant.Delivery)
			assert.NoError(t, err)
		})
	}
	for range 30 {
		wait(func() { _, _ = r.Queue.Acquire(t.Context(), waiting, models.TriggerManual) })
	}
	for range 4 {
		wait(func() {
			response, err := r.Try("POST", "events", testkit.Event(`{}`))
			assert.NoError(t, err)
			assert.Equal(t, http.StatusAccepted, response.Status)
		})
	}
	stuckReceiver.Await(4)

	for range 5 {
		r.Publish(`{}`, `"org_id":"`+neighbourID+`"`)
		r.Drain()
	}
	require.Len(t, neighbour.All("deliveries?status=success&"), 5)
	require.Zero(t, through.Load(), "the neighbour did not have to wait for any of them to give up")

	thaw()
	blocked.Wait()
	require.Len(t, r.All("deliveries?status=success&"), 4)
	require.Len(t, r.All("deliveries?"), 44)
}

func TestAPublishThatWaitsForAStuckLockHoldsUpNoneThatDoesNotNeedIt(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{DatabaseURL: testkit.Database(t)})
	r.Register(rig.Nowhere, `"ordered":true`)
	stuck := r.Register(rig.Nowhere, `"ordered":true`, `"eventTypes":["shares.issued"]`)
	thaw := freeze(t, r, stuck.ID)
	toBoth := make(chan int, 1)
	go func() {
		response, err := r.Try("POST", "events", `{"event_type":"shares.issued","data":{}}`)
		assert.NoError(t, err)
		toBoth <- response.Status
	}()
	time.Sleep(2 * time.Second) // for it to leave the group commit and wait alone

	r.Publish(`{}`)
	require.Empty(t, toBoth)
	thaw()
	require.Equal(t, http.StatusAccepted, <-toBoth)
}
