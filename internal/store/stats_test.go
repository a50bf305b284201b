package store_test

import (
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestStatsCountWhatHappened(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{Policy: func(p *profile.Policy) { p.RetrySchedule = nil }}, func(t *testing.T, r *rig.Rig) {
		endpoint := r.Register(rig.Nowhere)
		hour := time.Now().UTC().Truncate(time.Hour).Add(-3 * time.Hour)
		for i := range 100 {
			d := r.Delivery(r.Publish(`{}`))
			made := activities.Made{
				AttemptRequest: activities.AttemptRequest{DeliveryID: d.ID}, ID: models.NewID(), EndpointID: d.EndpointID,
				At: hour.Add(time.Duration(i/60) * time.Hour), DurationMS: int64(i + 1), Outcome: "success",
			}
			if i%10 == 0 {
				made.Outcome = "status"
			}
			_, err := rig.Run[activities.Made, activities.Progress](r, activities.RecordName, made)
			require.NoError(t, err)
		}
		r.Skip(time.Second)
		stats := r.Get("webhooks/" + endpoint.ID + "/stats")
		require.JSONEq(t, `{"pending":0,"success":90,"failed":0,"exhausted":10,"cancelled":0}`, stats.Text("deliveries"))
		require.JSONEq(t, `{"p50":50,"p95":95,"p99":99}`, stats.Text("latency_ms"))
		require.JSONEq(t, fmt.Sprintf(`[{"start":%q,"successes":54,"failures":6,"mean_ms":30},{"start":%q,"successes":36,"failures":4,"mean_ms":80}]`,
			hour.Format(time.RFC3339), hour.Add(time.Hour).Format(time.RFC3339)), stats.Text("series.#(successes>0)#"))
	})
}

func TestStatsCountEveryDeliveryWhileTheyFinish(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		endpoint := r.Register(testkit.NewReceiver(t, 200).URL, `"max_concurrency":2`)
		r.PublishMany(100)
		r.Skip(time.Second)
		var drained atomic.Bool
		var reading sync.WaitGroup
		reading.Go(func() {
			for !drained.Load() {
				stats, err := r.Service.Stats(t.Context(), r.Service.Admin(), uuid.MustParse(endpoint.ID), nil, nil)
				if !assert.NoError(t, err) || !assert.Equal(t, 100, stats.Deliveries[models.StatusPending]+stats.Deliveries[models.StatusSuccess]) {
					return
				}
			}
		})
		r.Drain()
		drained.Store(true)
		reading.Wait()
	})
}
