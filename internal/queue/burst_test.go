package queue_test

import (
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

// arrivals returns about as many deliveries as the cores could make in the given time.
func arrivals(endpoint uuid.UUID, work time.Duration) []store.Publication {
	n := runtime.GOMAXPROCS(0) * int(work/(5*time.Millisecond))
	return []store.Publication{{Deliveries: slices.Repeat([]*models.Delivery{{EndpointID: endpoint}}, n)}}
}

// serveAnother gives a lease to an endpoint of a new organization.
func serveAnother(t *testing.T, r *rig.Rig) {
	t.Helper()
	org, owner := r.NewOrg()
	other := owner.Register(rig.Nowhere)
	r.PublishMany(1, `"org_id":"`+org+`"`)
	require.Equal(t, map[string]int{other.ID: 1}, perEndpoint(r.Claim()))
}

func TestABurstNeedsWaitingPublishersAndEndsSoonAfterThem(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	r.Skip(0)
	serveAnother(t, r)
	endpoint := uuid.New()
	r.Queue.NoteArrivals(1, arrivals(endpoint, time.Second))
	require.Empty(t, r.Queue.Throttle().Endpoints, "a lone batch waits for nobody")
	r.Queue.NoteArrivals(8, arrivals(endpoint, 50*time.Millisecond))
	require.Empty(t, r.Queue.Throttle().Endpoints, "a few at once are soon delivered")
	r.Queue.NoteArrivals(8, arrivals(endpoint, time.Minute))
	require.Equal(t, []uuid.UUID{endpoint}, r.Queue.Throttle().Endpoints)

	r.Skip(500 * time.Millisecond)
	require.Empty(t, r.Queue.Throttle().Endpoints)
}

func TestABurstIsThrottledOnlyWhileAnotherEndpointHasTraffic(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	r.Skip(0)
	endpoint := uuid.MustParse(r.Register(rig.Nowhere).ID)
	r.PublishMany(1)
	require.Len(t, r.Claim(), 1)
	r.Queue.NoteArrivals(8, arrivals(endpoint, time.Second))
	require.Empty(t, r.Queue.Throttle().Endpoints, "its own earlier traffic does not count")

	serveAnother(t, r)
	r.PublishMany(1)
	require.Len(t, r.Claim(), 1)
	require.Equal(t, []uuid.UUID{endpoint}, r.Queue.Throttle().Endpoints)

	r.Skip(15 * time.Second)
	r.Queue.NoteArrivals(8, arrivals(endpoint, time.Second))
	require.Empty(t, r.Queue.Throttle().Endpoints)
}

func TestAThrottleLeavesOtherEndpointsTheirShare(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		throttled := r.Register(rig.Nowhere)
		other := r.Register(rig.Nowhere)
		r.PublishMany(10)
		throttle := queue.Throttle{Endpoints: []uuid.UUID{uuid.MustParse(throttled.ID)}, Starts: 1}
		claim, err := r.Queue.Claim(t.Context(), queue.ClaimRequest{Limit: 32, Throttle: throttle})
		require.NoError(t, err)
		require.Equal(t, map[string]int{throttled.ID: 1, other.ID: 10}, perEndpoint(claim.Grants))
		require.True(t, claim.More)
		require.Equal(t, map[string]int{throttled.ID: 9}, perEndpoint(r.Claim()), "the rest waits in the queue")
	})
}
