package store_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

const day = 24 * time.Hour

func purge(t *testing.T, r *rig.Rig) int {
	var progress activities.PurgeProgress
	for !progress.Done {
		var err error
		progress, err = rig.Run[activities.PurgeProgress, activities.PurgeProgress](r, activities.PurgeName, progress)
		require.NoError(t, err)
	}
	return progress.Events
}

func TestRetentionRemovesOnlyWhatIsOldAndFinished(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{Retention: 90 * day}, func(t *testing.T, r *rig.Rig) {
		receiver := testkit.NewReceiver(t, 500)
		r.Register(receiver.URL)
		failing, late := r.Publish(`{}`), r.Publish(`{}`)
		r.Drain()
		receiver.Answer(200)
		publish(r, 250)
		r.Drain()
		pending := r.Publish(`{}`)

		r.Skip(89 * day)
		r.Attempt(late)
		require.Zero(t, purge(t, r))
		r.Skip(2 * day)
		require.Equal(t, 250, purge(t, r))
		require.JSONEq(t, `["`+pending+`","`+late+`","`+failing+`"]`, r.Get("deliveries").Text("data.#.id"))
		require.Len(t, r.Get("deliveries/"+late).Get("attempts").Array(), 2)
	})
}

func TestNoRetentionKeepsAll(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	r.Publish(`{}`)
	r.Skip(3650 * day)
	require.Zero(t, purge(t, r))
	require.Len(t, r.All("events?"), 1)
}

func TestDeletingAnOrganizationErasesItsRowsAndNoOthers(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		receiver := testkit.NewReceiver(t, 500)
		r.Register(receiver.URL)
		r.Publish(`{}`)
		r.Drain()
		before := r.Store.CountRows(t)

		id, org := r.NewOrg()
		endpoint := org.Register(receiver.URL)
		publish(r, 3, `"org_id":"`+id+`"`)
		r.Drain()
		publish(r, 250, `"org_id":"`+id+`"`)
		org.Post("webhooks/"+endpoint.ID+"/replay", `{"since":"2020-01-01"}`).Is(202)
		org.Post("portal-links", "").Is(201)

		r.Do("DELETE", "orgs/"+id, "").Is(204)
		org.Do("GET", "webhooks", "").Refuses(401)
		before["errands"] = 3 // to close the workflows that wait on timers
		require.Equal(t, before, r.Store.CountRows(t))
		r.Post("orgs", `{"name":"Again","id":"`+id+`"}`).Is(201)
	})
}
