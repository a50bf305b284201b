package activities_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

// audited returns the entries that the default organization sees of one action on a record.
func audited(t *testing.T, r *rig.Rig, action models.AuditAction, target string) (entries []models.AuditEntry) {
	scope := store.Scope{OrgID: r.Service.DefaultOrg()}
	found, err := r.Store.Audit(t.Context(), scope, store.AuditQuery{Targets: []string{target}}, store.Page{Limit: 50})
	require.NoError(t, err)
	for _, entry := range found.Rows {
		if entry.Action == action {
			entries = append(entries, entry)
		}
	}
	return entries
}

func requireAuditedOnce(t *testing.T, r *rig.Rig, action models.AuditAction, target, actor string) models.AuditEntry {
	t.Helper()
	entries := audited(t, r, action, target)
	require.Len(t, entries, 1)
	require.Equal(t, actor, entries[0].Actor)
	return entries[0]
}

func TestAutoDisableIsAuditedOnce(t *testing.T) {
	options := rig.Options{Policy: func(p *profile.Policy) { p.DisableOnGone = true }}
	rig.OnBothDatabases(t, options, func(t *testing.T, r *rig.Rig) {
		endpoint := r.Register(testkit.NewReceiver(t, http.StatusGone).URL)
		r.PublishMany(5)
		r.Drain()

		entry := requireAuditedOnce(t, r, models.AuditEndpointDisable, endpoint.ID, models.ActorPostrider)
		require.Equal(t, models.List[models.FieldChange]{
			models.NewFieldChange("enabled", true, false),
			models.NewFieldChange("disabled_reason", "", r.Get("webhooks/"+endpoint.ID).Text("disabled_reason")),
		}, entry.Changes)
	})
}

func TestASignalledRetryThatIsRecordedLateIsAuditedOnce(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(testkit.NewReceiver(t, 500).URL)
		d := r.Delivery(r.Publish(`{}`))
		r.Drain()
		made := activities.Made{
			AttemptRequest: activities.AttemptRequest{DeliveryID: d.ID, Step: 1, Manual: "run-1"},
			ID:             models.NewID(), EndpointID: d.EndpointID, Outcome: "status", StatusCode: 503, At: time.Now(),
		}
		rig.Concurrently(3, func(int) {
			_, err := rig.Run[activities.Made, activities.Progress](r, activities.RecordName, made)
			assert.NoError(t, err)
		})
		requireAuditedOnce(t, r, models.AuditDeliveryRetry, d.ID.String(), models.ActorTemporal)
	})
}

func TestACancellationIsAuditedOnceWithWhoeverCameFirst(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(rig.Nowhere)
		byTemporal, byAPI := r.Publish(`{}`), r.Publish(`{}`)
		r.Post("deliveries/"+byAPI+"/cancel", "").Is(200)
		for _, id := range []string{byTemporal, byAPI} {
			rig.Concurrently(3, func(int) {
				progress, err := rig.Run[uuid.UUID, activities.Progress](r, activities.CancelName, uuid.MustParse(id))
				assert.NoError(t, err)
				assert.Equal(t, models.StatusCancelled, progress.Status)
			})
		}
		requireAuditedOnce(t, r, models.AuditDeliveryCancel, byTemporal, models.ActorTemporal)
		requireAuditedOnce(t, r, models.AuditDeliveryCancel, byAPI, "the admin token")
	})
}

func TestStoppingAReplayFromTemporalIsAuditedOnce(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		endpoint := r.Register(rig.Nowhere)
		replay := askReplay(r, endpoint.ID, "")
		for range 2 {
			require.NoError(t, r.Activities.StopReplay(t.Context(), uuid.MustParse(replay)))
		}
		require.Equal(t, "cancelled", r.Get("replays/"+replay).Text("status"))
		requireAuditedOnce(t, r, models.AuditReplayStop, endpoint.ID, models.ActorTemporal)
	})
}
