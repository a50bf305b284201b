package queue_test

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestMain(m *testing.M) {
	testkit.Seeded(500)
	testkit.Main(m)
}

func perEndpoint(grants []queue.Grant) map[string]int {
	counts := map[string]int{}
	for _, grant := range grants {
		counts[grant.Lease.EndpointID.String()]++
	}
	return counts
}

func TestWorkersTogetherKeepToAnEndpointsConcurrency(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(rig.Nowhere)
		r.PublishMany(100)
		processes := []rig.Process{r.Process, r.OpenAgain()}
		var claimed atomic.Int32
		rig.Concurrently(8, func(i int) {
			claim, err := processes[i%2].Queue.Claim(t.Context(), queue.ClaimRequest{Limit: 5})
			assert.NoError(t, err)
			claimed.Add(int32(len(claim.Grants)))
		})
		require.EqualValues(t, models.DefaultMaxConcurrency, claimed.Load())
	})
}

func TestEveryEndpointIsServedBeforeAnyIsServedTwice(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{Policy: func(p *profile.Policy) { p.MaxEndpoints = 0 }}, func(t *testing.T, r *rig.Rig) {
		for range 128 {
			r.Register(rig.Nowhere)
		}
		r.PublishMany(3)
		var grants []queue.Grant
		var after uuid.UUID
		for range 4 {
			claim, err := r.Queue.Claim(t.Context(), queue.ClaimRequest{After: after, Limit: 32})
			require.NoError(t, err)
			grants = append(grants, claim.Grants...)
			after = claim.Next
		}
		require.Len(t, grants, 128)
		require.Len(t, perEndpoint(grants), 128)
	})
}

func TestOneOrganizationCannotTakeAllCapacity(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{OrgConcurrency: 20}, func(t *testing.T, r *rig.Rig) {
		for range 5 {
			r.Register(rig.Nowhere)
		}
		r.PublishMany(30)
		require.Len(t, r.Claim(), 21, "the limit, and one for the endpoint that it would have left with none")

		healthy := r.Register(rig.Nowhere)
		id, org := r.NewOrg()
		neighbour := org.Register(rig.Nowhere)
		r.PublishMany(30)
		r.PublishMany(30, `"org_id":"`+id+`"`)
		require.Equal(t, map[string]int{healthy.ID: 1, neighbour.ID: 16}, perEndpoint(r.Claim()))
	})
}

func TestADeadWorkersDeliveriesAreClaimedAgain(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(rig.Nowhere)
		r.PublishMany(2)
		r.Skip(0)
		grants := r.Claim()
		r.Skip(queue.LeaseDuration)
		expired, err := r.Queue.ExpiredLeases(t.Context())
		require.NoError(t, err)
		require.Len(t, expired, 2)

		require.NoError(t, r.Queue.Renew(t.Context(), grants[0].Lease))
		for _, lease := range expired {
			require.NoError(t, r.Queue.ReleaseExpired(t.Context(), lease))
		}
		again := r.Claim()
		require.Len(t, again, 1, "the lease that was renewed meanwhile stays")
		require.Equal(t, grants[1].Delivery.ID, again[0].Delivery.ID)
		require.True(t, again[0].Resume)
	})
}

func TestARateLimitSpacesAttemptsEvenly(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(rig.Nowhere, `"rate_limit":10`, `"max_concurrency":100`)
		r.PublishMany(50)
		r.Skip(0)
		start := r.Store.Now()
		var grants []queue.Grant
		for range 20 {
			grants = append(grants, r.Claim()...)
			r.Skip(100 * time.Millisecond)
		}
		require.Len(t, grants, 22, "two seconds' worth, and the two that are given out ahead")
		for i, grant := range grants {
			require.Equal(t, time.Duration(i)*100*time.Millisecond, grant.Lease.NotBefore.Sub(start))
		}
	})
}

func TestDeliverAtHoldsADeliveryBack(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(rig.Nowhere)
		at := time.Now().UTC().Add(89 * 24 * time.Hour).Format(time.RFC3339)
		later, dropped := r.Publish(`{}`, `"deliver_at":"`+at+`"`), r.Publish(`{}`, `"deliver_at":"`+at+`"`)
		require.Equal(t, at, r.Get("deliveries/"+later).Text("next_attempt_at"))
		r.Post("deliveries/"+dropped+"/cancel", "").Is(200)
		for _, step := range []struct {
			skip time.Duration
			due  int
		}{{88 * 24 * time.Hour, 0}, {24 * time.Hour, 1}} {
			r.Skip(step.skip)
			require.NoError(t, r.Queue.PromoteDue(t.Context()))
			require.Len(t, r.Claim(), step.due)
		}
	})
}

func TestABacklogBecomesOneBatchWithinTheEndpointsLimit(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(rig.Nowhere, `"max_concurrency":4`)
		claim := func() queue.Claim {
			claim, err := r.Queue.Claim(t.Context(), queue.ClaimRequest{After: uuid.Nil, Limit: 32, Batch: true})
			require.NoError(t, err)
			return claim
		}
		r.PublishMany(1)
		require.Len(t, claim().Grants, 1, "no backlog, no batch")

		r.PublishMany(100)
		leases, err := r.Queue.BatchLeases(t.Context(), *claim().BatchID)
		require.NoError(t, err)
		require.Equal(t, 3, leases[0].Weight)
		held, err := r.Queue.Covered(t.Context(), leases[0])
		require.NoError(t, err)
		require.Len(t, held, 100)

		require.NoError(t, r.Queue.Shrink(t.Context(), leases[0], 1, held[10:]))
		leases, err = r.Queue.BatchLeases(t.Context(), *claim().BatchID)
		require.NoError(t, err)
		require.Equal(t, 2, leases[0].Weight, "what the first batch gave back")
	})
}
