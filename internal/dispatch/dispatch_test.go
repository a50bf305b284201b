package dispatch_test

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/dispatch"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestMain(m *testing.M) { testkit.Main(m) }

// run runs a dispatcher until stop is called, or the test ends.
func run(t *testing.T, q *queue.Queue, starter dispatch.Starter) (stop func()) {
	return runWith(t, dispatch.Config{Queue: q, Starter: starter, Log: rig.Quiet})
}

func runWith(t *testing.T, config dispatch.Config) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { dispatch.New(config).Run(ctx) })
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

// startFunc is a Starter for tests that make no batch.
type startFunc func(queue.Grant) error

func (f startFunc) StartAttempt(_ context.Context, grant queue.Grant) error { return f(grant) }

func (startFunc) StartBatch(context.Context, uuid.UUID) error {
	return errors.New("no batch was expected")
}

func TestTwoDispatchersStartEachDeliveryOnce(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Skip(0)
		receiver := testkit.NewReceiver(t, 200)
		r.Register(receiver.URL, `"max_concurrency":3`)
		var starts atomic.Int32
		attempt := startFunc(func(grant queue.Grant) error {
			starts.Add(1)
			_, err := r.RunAttempt(grant.Delivery)
			assert.NoError(t, err)
			return err
		})
		run(t, r.Queue, attempt)
		run(t, r.OpenAgain().Queue, attempt)
		r.PublishMany(60)

		r.AwaitField("deliveries?status=success&limit=100", "data.#", "60")
		require.EqualValues(t, 60, starts.Load())
		require.Len(t, receiver.Requests(), 60)
		require.LessOrEqual(t, receiver.Peak(), 3)
	})
}

func TestABacklogWaitsInTheQueueWhileStartsAreSlow(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(rig.Nowhere, `"max_concurrency":200`)
		r.PublishMany(100)
		var begun, ended atomic.Int32
		release := make(chan struct{})
		run(t, r.Queue, startFunc(func(queue.Grant) error {
			assert.LessOrEqual(t, begun.Add(1)-ended.Load(), int32(32))
			<-release
			ended.Add(1)
			return nil
		}))
		testkit.Await(t, "the first starts", func() bool { return begun.Load() == 32 })
		require.Len(t, r.Claim(), 68, "the dispatcher claimed no more than it could start")
		close(release)
	})
}

func TestOnSharedCoresABurstStartsAFewAtATimeAndStillDrains(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	r.Skip(0)
	endpoint := uuid.MustParse(r.Register(rig.Nowhere, `"max_concurrency":200`).ID)
	org, owner := r.NewOrg()
	owner.Register(rig.Nowhere)
	r.PublishMany(1, `"org_id":"`+org+`"`)
	require.Len(t, r.Claim(), 1)
	r.PublishMany(60)
	burst := slices.Repeat([]*models.Delivery{{EndpointID: endpoint}}, 100_000)
	r.Queue.NoteArrivals(8, []store.Publication{{Deliveries: burst}})
	starts := r.Queue.Throttle().Starts

	var underWay, ended atomic.Int32
	starter := startFunc(func(queue.Grant) error {
		assert.LessOrEqual(t, int(underWay.Add(1)), starts+starts/2)
		time.Sleep(5 * time.Millisecond)
		underWay.Add(-1)
		ended.Add(1)
		return nil
	})
	runWith(t, dispatch.Config{Queue: r.Queue, Starter: starter, SharesCores: true, Log: rig.Quiet})
	testkit.Await(t, "every start", func() bool { return ended.Load() == 60 })
}

func TestStoppingWaitsForTheStartsUnderWay(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	r.Register(rig.Nowhere)
	r.Publish(`{}`)
	begun := make(chan struct{})
	var ended atomic.Bool
	stop := run(t, r.Queue, startFunc(func(queue.Grant) error {
		close(begun)
		time.Sleep(200 * time.Millisecond)
		ended.Store(true)
		return nil
	}))
	<-begun
	stop()
	require.True(t, ended.Load())
}

func TestAFailedStartKeepsItsLeaseAndTheDispatcherGoesOn(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Skip(0)
		r.Register(rig.Nowhere)
		started := make(chan queue.Grant, 8)
		run(t, r.Queue, startFunc(func(grant queue.Grant) error {
			started <- grant
			return errors.New("Temporal is down")
		}))
		first := r.Publish(`{}`)
		failed := <-started
		require.Equal(t, first, failed.Delivery.ID.String())
		second := r.Publish(`{}`)
		require.Equal(t, second, (<-started).Delivery.ID.String(), "the first may have started all the same")

		r.Skip(queue.LeaseDuration)
		require.NoError(t, r.Queue.ReleaseExpired(t.Context(), failed.Lease))
		again := <-started
		require.Equal(t, first, again.Delivery.ID.String())
		require.True(t, again.Resume)
	})
}
