package activities_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestRecordingAnAttemptTwiceCountsItOnce(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(rig.Nowhere)
		d := r.Delivery(r.Publish(`{}`))
		made := activities.Made{
			AttemptRequest: activities.AttemptRequest{DeliveryID: d.ID}, ID: models.NewID(), EndpointID: d.EndpointID,
			Outcome: "status", StatusCode: 503, At: time.Now(), DurationMS: 7,
		}
		rig.Concurrently(5, func(int) {
			progress, err := rig.Run[activities.Made, activities.Progress](r, activities.RecordName, made)
			assert.NoError(t, err)
			assert.Equal(t, 1, progress.Step)
		})
		record := r.Get("deliveries/" + d.ID.String())
		require.Equal(t, `["`+rig.Nowhere+`"]`, record.Text("attempts.#.url"))
		require.Contains(t, record.Text("last_error"), "HTTP 503 in 7 ms")
	})
}

func TestADeliveryThatWasErasedCountsAsCancelled(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		gone := &models.Delivery{ID: models.NewID()}
		result, err := r.RunAttempt(gone)
		require.NoError(t, err)
		require.Equal(t, activities.AttemptResult{Progress: activities.Progress{Status: models.StatusCancelled}}, result)

		made := activities.Made{AttemptRequest: activities.AttemptRequest{DeliveryID: gone.ID}, ID: models.NewID()}
		progress, err := rig.Run[activities.Made, activities.Progress](r, activities.RecordName, made)
		require.NoError(t, err)
		require.Equal(t, models.StatusCancelled, progress.Status)
	})
}

func TestAnAttemptKeepsTheNoteThatItsDeliveryHadThen(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(rig.Nowhere)
		id := r.Publish(`{}`)
		for _, note := range []string{"First.", "Second."} {
			require.NoError(t, r.DB.Write(t.Context(), func(tx *gorm.DB) error { return tx.Exec("UPDATE deliveries SET note = ?", note).Error }))
			r.Attempt(id)
		}
		require.JSONEq(t, `["First.","Second."]`, r.Get("deliveries/"+id).Text("attempts.#.note"))
	})
}
