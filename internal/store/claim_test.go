package store_test

import (
	"fmt"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func publish(r *rig.Rig, n int, fields ...string) {
	r.Post("events/batch", testkit.Batch(n, func(i int) string { return testkit.Event(`{"i":`+strconv.Itoa(i)+`}`, fields...) })).Is(202)
}

func perEndpoint(turns []store.Turn) map[string]int {
	counts := map[string]int{}
	for _, turn := range turns {
		counts[turn.Slot.EndpointID.String()]++
	}
	return counts
}

func TestWorkersTogetherKeepToAnEndpointsConcurrency(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(nowhere)
		publish(r, 100)
		other, err := second(t, r)
		require.NoError(t, err)
		var claimed atomic.Int32
		together(8, func(i int) {
			claim, err := []*store.Store{r.Store, other}[i%2].Claim(t.Context(), store.ClaimRequest{Limit: 5})
			assert.NoError(t, err)
			claimed.Add(int32(len(claim.Turns)))
		})
		require.EqualValues(t, models.DefaultMaxConcurrency, claimed.Load())
	})
}

func TestEveryEndpointGetsATurnBeforeAnyGetsTwo(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{Policy: noEndpointLimit}, func(t *testing.T, r *rig.Rig) {
		for range 150 {
			r.Register(nowhere)
		}
		publish(r, 3)
		turns := r.Claim()
		require.Len(t, perEndpoint(turns[:150]), 150)
	})
}

func TestOneOrganizationCannotTakeEverySlot(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{OrgConcurrency: 20}, func(t *testing.T, r *rig.Rig) {
		for range 5 {
			r.Register(nowhere)
		}
		publish(r, 30)
		require.Len(t, r.Claim(), 21, "the limit, and one for the endpoint that it would have left with none")

		healthy := r.Register(nowhere)
		id, org := r.NewOrg()
		neighbour := org.Register(nowhere)
		publish(r, 30)
		publish(r, 30, `"org_id":"`+id+`"`)
		require.Equal(t, map[string]int{healthy.ID: 1, neighbour.ID: 16}, perEndpoint(r.Claim()))
	})
}

func TestADeadWorkersDeliveriesAreClaimedAgain(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(nowhere)
		publish(r, 2)
		r.Skip(0)
		turns := r.Claim()
		r.Skip(store.SlotLease)
		expired, err := r.Store.ExpiredSlots(t.Context())
		require.NoError(t, err)
		require.Len(t, expired, 2)

		require.NoError(t, r.Store.Renew(t.Context(), turns[0].Slot.ID))
		for _, slot := range expired {
			require.NoError(t, r.Store.ReleaseExpired(t.Context(), slot))
		}
		again := r.Claim()
		require.Len(t, again, 1, "the slot that was renewed meanwhile stays")
		require.Equal(t, turns[1].Delivery.ID, again[0].Delivery.ID)
		require.True(t, again[0].Resume)
	})
}

func TestAManualRetryGoesBeforeABacklog(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(testkit.NewReceiver(t, 500).URL, `"max_concurrency":1`)
		failed := r.Publish(`{}`)
		r.Drain()
		publish(r, 5)
		busy := r.Claim()[0]

		_, err := r.Store.Acquire(t.Context(), r.Delivery(failed), models.TriggerManual)
		require.ErrorIs(t, err, store.ErrNoRoom)
		r.Attempt(busy.Delivery.ID.String())
		require.Empty(t, r.Claim(), "the room is kept for it")
		_, err = r.Store.Acquire(t.Context(), r.Delivery(failed), models.TriggerManual)
		require.NoError(t, err)
	})
}

func TestManualRetriesDoNotHoldUpTheDeliveriesBehindThem(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(nowhere, `"max_concurrency":3`)
		for range 2 {
			_, err := r.Store.Acquire(t.Context(), r.Delivery(r.Publish(`{}`)), models.TriggerManual)
			require.NoError(t, err)
		}
		require.Empty(t, r.Claim())
		behind := r.Publish(`{}`)
		turns := r.Claim()
		require.Len(t, turns, 1)
		require.Equal(t, behind, turns[0].Delivery.ID.String())
	})
}

func TestARateLimitSpacesAttemptsEvenly(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(nowhere, `"rate_limit":10`, `"max_concurrency":100`)
		publish(r, 50)
		r.Skip(0)
		start := r.Store.Now()
		var turns []store.Turn
		for range 20 {
			turns = append(turns, r.Claim()...)
			r.Skip(100 * time.Millisecond)
		}
		require.Len(t, turns, 22, "two seconds' worth, and the two that are given out ahead")
		for i, turn := range turns {
			require.Equal(t, time.Duration(i)*100*time.Millisecond, turn.Slot.NotBefore.Sub(start))
		}
	})
}

func TestDeliverAtHoldsADeliveryBack(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(nowhere)
		at := time.Now().UTC().Add(89 * 24 * time.Hour).Format(time.RFC3339)
		later, dropped := r.Publish(`{}`, `"deliver_at":"`+at+`"`), r.Publish(`{}`, `"deliver_at":"`+at+`"`)
		require.Equal(t, at, r.Get("deliveries/"+later).Text("next_attempt_at"))
		r.Post("deliveries/"+dropped+"/cancel", "").Is(200)
		for _, step := range []struct {
			skip time.Duration
			due  int
		}{{88 * 24 * time.Hour, 0}, {24 * time.Hour, 1}} {
			r.Skip(step.skip)
			require.NoError(t, r.Store.PromoteDue(t.Context()))
			require.Len(t, r.Claim(), step.due)
		}
	})
}

func TestAnOrderedEndpointSendsEachKeyInTurn(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		receiver := testkit.NewReceiver(t, 500)
		r.Register(receiver.URL, `"ordered":true`)
		var a [4]string
		for i := range a {
			a[i] = r.Publish(`{}`, `"entity_id":"a"`)
		}
		b := r.Publish(`{}`, `"entity_id":"a"`, `"ordering_key":"b"`)
		waitsFor := func(id string) string { return r.Get("deliveries/" + id).Text("waiting_for") }

		r.Drain()
		require.Len(t, receiver.Requests(), 2, "a failure holds up its own key only")
		require.Equal(t, models.StatusFailed, r.Delivery(b).Status)
		require.Equal(t, a[1], waitsFor(a[2]))

		r.Post("deliveries/"+a[1]+"/cancel", "").Is(200)
		require.Equal(t, a[0], waitsFor(a[2]))
		require.Empty(t, r.Claim())

		receiver.Answer(200)
		r.Attempt(a[0])
		r.Drain()
		var order []string
		for _, request := range receiver.Requests()[2:] {
			order = append(order, request.DeliveryID())
		}
		require.Equal(t, []string{a[0], a[2], a[3]}, order)
	})
}

func TestPublishingWhileALineMovesStrandsNothing(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		receiver := testkit.NewReceiver(t, 200)
		r.Register(receiver.URL, `"ordered":true`)
		const n = 60
		go func() {
			for i := range n {
				_, err := r.Try("POST", "events", testkit.Event(fmt.Sprintf(`{"i":%d}`, i)))
				assert.NoError(t, err)
			}
		}()
		testkit.Await(t, "every delivery", func() bool {
			r.Drain()
			return len(receiver.Requests()) == n
		})
		for i, request := range receiver.Requests() {
			require.Contains(t, string(request.Body), fmt.Sprintf(`{"i":%d}`, i))
		}
		require.Equal(t, 1, receiver.Peak())
	})
}

func TestABacklogBecomesOneBatchWithinTheEndpointsLimit(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(nowhere, `"max_concurrency":4`)
		claim := func() store.Claim {
			claim, err := r.Store.Claim(t.Context(), store.ClaimRequest{After: uuid.Nil, Limit: 32, Batch: true})
			require.NoError(t, err)
			return claim
		}
		publish(r, 1)
		require.Len(t, claim().Turns, 1, "no backlog, no batch")

		publish(r, 100)
		slots, err := r.Store.BatchSlots(t.Context(), *claim().BatchID)
		require.NoError(t, err)
		require.Equal(t, 3, slots[0].Width)
		held, err := r.Store.Held(t.Context(), slots[0])
		require.NoError(t, err)
		require.Len(t, held, 100)

		require.NoError(t, r.Store.Narrow(t.Context(), slots[0], 1, held[10:]))
		slots, err = r.Store.BatchSlots(t.Context(), *claim().BatchID)
		require.NoError(t, err)
		require.Equal(t, 2, slots[0].Width, "what the first batch gave back")
	})
}

func TestClaimingLeavesPublishingFullyDurable(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	r.Register(nowhere)
	for range 3 {
		r.Publish(`{}`)
		require.Len(t, r.Claim(), 1)
		require.Equal(t, 2, r.Store.Synchronous(t), "FULL")
	}
}

func TestAManualRetryKeepsToTheRateAndGoesFirst(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(testkit.NewReceiver(t, 500).URL, `"rate_limit":1`)
		failed := r.Publish(`{}`)
		publish(r, 5)
		r.Skip(0)
		r.Drain()
		_, err := r.Store.Acquire(t.Context(), r.Delivery(failed), models.TriggerManual)
		require.ErrorIs(t, err, store.ErrNoRoom)
		r.Skip(time.Second)
		require.Empty(t, r.Claim())
		_, err = r.Store.Acquire(t.Context(), r.Delivery(failed), models.TriggerManual)
		require.NoError(t, err)
	})
}
