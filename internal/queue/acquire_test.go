package queue_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestAManualRetryGoesBeforeABacklog(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(testkit.NewReceiver(t, 500).URL, `"max_concurrency":1`)
		failed := r.Publish(`{}`)
		r.Drain()
		r.PublishMany(5)
		busy := r.Claim()[0]

		_, err := r.Queue.Acquire(t.Context(), r.Delivery(failed), models.TriggerManual)
		require.ErrorIs(t, err, queue.ErrNoCapacity)
		r.Attempt(busy.Delivery.ID.String())
		require.Empty(t, r.Claim(), "the capacity is kept for it")
		_, err = r.Queue.Acquire(t.Context(), r.Delivery(failed), models.TriggerManual)
		require.NoError(t, err)
	})
}

func TestManualRetriesDoNotHoldUpTheDeliveriesBehindThem(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(rig.Nowhere, `"max_concurrency":3`)
		for range 2 {
			_, err := r.Queue.Acquire(t.Context(), r.Delivery(r.Publish(`{}`)), models.TriggerManual)
			require.NoError(t, err)
		}
		require.Empty(t, r.Claim())
		behind := r.Publish(`{}`)
		grants := r.Claim()
		require.Len(t, grants, 1)
		require.Equal(t, behind, grants[0].Delivery.ID.String())
	})
}

func TestAManualRetryKeepsToTheRateAndGoesFirst(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(testkit.NewReceiver(t, 500).URL, `"rate_limit":1`)
		failed := r.Publish(`{}`)
		r.PublishMany(5)
		r.Skip(0)
		r.Drain()
		_, err := r.Queue.Acquire(t.Context(), r.Delivery(failed), models.TriggerManual)
		require.ErrorIs(t, err, queue.ErrNoCapacity)
		r.Skip(time.Second)
		require.Empty(t, r.Claim())
		_, err = r.Queue.Acquire(t.Context(), r.Delivery(failed), models.TriggerManual)
		require.NoError(t, err)
	})
}
