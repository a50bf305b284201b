package queue_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func TestOverdueWorkIsReportedByKind(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(testkit.NewReceiver(t, 500).URL)
		failed := r.Publish(`{}`)
		r.Drain()
		require.NoError(t, r.Queue.AddSyncTask(t.Context(), r.Delivery(failed).ID))
		r.Publish(`{}`)
		require.Len(t, r.Claim(), 1)
		r.Publish(`{}`)
		r.Publish(`{}`, `"deliver_at":"`+time.Now().Add(30*time.Minute).Format(time.RFC3339)+`"`)
		r.Publish(`{}`, `"deliver_at":"`+time.Now().Add(2*time.Hour).Format(time.RFC3339)+`"`)

		r.Skip(time.Hour)
		report, err := r.Queue.OverdueWork(t.Context())
		require.NoError(t, err)
		for i := range report {
			report[i].Oldest = report[i].Oldest.Round(10 * time.Minute)
		}
		require.Equal(t, []queue.OverdueWork{
			{Kind: queue.WorkQueued, Count: 2, Oldest: time.Hour},
			{Kind: queue.WorkDeferred, Count: 1, Oldest: 30 * time.Minute},
			{Kind: queue.WorkRetry, Count: 1, Oldest: time.Hour},
			{Kind: queue.WorkSyncTask, Count: 1, Oldest: time.Hour},
			{Kind: queue.WorkExpiredLease, Count: 1, Oldest: time.Hour},
		}, report)
	})
}
