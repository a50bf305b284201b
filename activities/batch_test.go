package activities_test

import (
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func runBatch(r *rig.Rig, id uuid.UUID) (activities.BatchResult, error) {
	return rig.Run[uuid.UUID, activities.BatchResult](r, activities.AttemptBatchName, id)
}

func onlyBatch(t *testing.T, r *rig.Rig) uuid.UUID {
	batches := r.Dispatch(true).Batches()
	require.Len(t, batches, 1)
	return batches[0]
}

// drainBatched runs whatever the dispatcher starts, since a batch workflow gives back what it does not get to in time.
func drainBatched(t *testing.T, r *rig.Rig) (total activities.BatchResult) {
	for {
		starts := r.Dispatch(true)
		if len(starts.Batches())+len(starts.Grants()) == 0 {
			return total
		}
		for _, id := range starts.Batches() {
			result, err := runBatch(r, id)
			require.NoError(t, err)
			total.Succeeded += result.Succeeded
			total.Failed += result.Failed
		}
		for _, grant := range starts.Grants() {
			if r.Attempt(grant.Delivery.ID.String()).Status == models.StatusSuccess {
				total.Succeeded++
			} else {
				total.Failed++
			}
		}
	}
}

func TestABatchAttemptsEachDeliveryOnceWithinItsEndpointsLimit(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		up, down := testkit.NewReceiver(t, 200), testkit.NewReceiver(t, 503)
		endpoint := r.Register(up.URL, `"max_concurrency":3`)
		r.Register(down.URL)
		r.PublishMany(40)

		require.Equal(t, activities.BatchResult{Succeeded: 40, Failed: 40}, drainBatched(t, r))
		require.Len(t, down.Requests(), 40)
		require.Len(t, up.Requests(), 40)
		require.LessOrEqual(t, up.Peak(), 3)
		for _, request := range up.Requests() {
			require.NoError(t, oracle.Verify("rialto", endpoint.Secret, request.Header, request.Body))
		}
		require.Contains(t, r.Get("deliveries?status=success").Text("data.39.workflow_id"), "batch-")

		failed := r.Get("deliveries?status=failed")
		require.Contains(t, failed.Text("data.39.workflow_id"), "delivery-")
		tasks, err := r.Queue.SyncTasks(t.Context(), uuid.Nil, 100)
		require.NoError(t, err)
		waiting := collect.Map(tasks, func(task queue.SyncTask) string { return task.DeliveryID.String() })
		require.Contains(t, waiting, failed.Text("data.39.id"), "a failure gets a workflow of its own")
	})
}

func TestASlowResponseInABatchHoldsUpNoOtherDelivery(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		receiver := testkit.NewReceiver(t, 200)
		release := receiver.Hang()
		endpoint := r.Register(receiver.URL, `"max_concurrency":1`)
		r.PublishMany(20)
		id := onlyBatch(t, r)
		results := make(chan activities.BatchResult, 1)
		go func() {
			result, err := runBatch(r, id)
			assert.NoError(t, err)
			results <- result
		}()
		receiver.Await(1)
		testkit.Await(t, "the batch to give back the rest and renew its lease", func() bool {
			leases, err := r.Queue.BatchLeases(t.Context(), id)
			require.NoError(t, err)
			return !leases[0].Filling && leases[0].Running
		})
		r.Skip(0)
		_, err := runBatch(r, id)
		require.ErrorContains(t, err, "still in flight", "a second run of the activity sends nothing")

		receiver.Answer(200)
		r.Patch(endpoint.ID, `{"max_concurrency":2}`)
		require.Equal(t, 19, drainBatched(t, r).Succeeded)
		release()
		require.Equal(t, activities.BatchResult{Succeeded: 1}, <-results)
		require.Len(t, receiver.Requests(), 20)
	})
}

func TestABatchHandsBackWhatItCouldNotRecord(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{DatabaseURL: testkit.Database(t)})
	receiver := testkit.NewReceiver(t, 200)
	r.Register(receiver.URL)
	r.PublishMany(8)
	id := onlyBatch(t, r)
	require.NoError(t, testkit.Exec(r.Options.DatabaseURL, "ALTER TABLE attempts RENAME TO gone"))
	result, err := runBatch(r, id)
	require.NoError(t, err)
	require.Len(t, result.Unrecorded, 8)
	require.Empty(t, r.Claim(), "they are not queued again")

	require.NoError(t, testkit.Exec(r.Options.DatabaseURL, "ALTER TABLE gone RENAME TO attempts"))
	for _, made := range result.Unrecorded {
		progress, err := rig.Run[activities.Made, activities.Progress](r, activities.RecordName, made)
		require.NoError(t, err)
		require.Equal(t, models.StatusSuccess, progress.Status)
	}
	require.Len(t, receiver.Requests(), 8)
}

func TestAStoppingWorkerStartsNoBatch(t *testing.T) {
	t.Parallel()
	r, receiver := rig.New(t, rig.Options{}), testkit.NewReceiver(t, 200)
	r.Register(receiver.URL)
	r.PublishMany(8)
	r.Activities.Drain()
	_, err := runBatch(r, onlyBatch(t, r))
	require.ErrorContains(t, err, "stopping")
	require.Empty(t, receiver.Requests())
}
