package store_test

import (
	"errors"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

// countRows counts the rows of every table.
func countRows(t *testing.T, r *rig.Rig) map[string]int64 {
	tables, err := r.DB.Read(t.Context()).Migrator().GetTables()
	require.NoError(t, err)
	counts := map[string]int64{}
	for _, table := range tables {
		var n int64
		require.NoError(t, r.DB.Read(t.Context()).Table(table).Count(&n).Error)
		counts[table] = n
	}
	return counts
}

func TestDeletingAnOrganizationErasesItsRowsAndNoOthers(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		receiver := testkit.NewReceiver(t, 500)
		r.Register(receiver.URL)
		r.Publish(`{}`)
		r.Drain()
		before := countRows(t, r)

		id, org := r.NewOrg()
		endpoint := org.Register(receiver.URL)
		r.PublishMany(3, `"org_id":"`+id+`"`)
		r.Drain()
		r.PublishMany(250, `"org_id":"`+id+`"`)
		org.Post("webhooks/"+endpoint.ID+"/replay", `{"since":"2020-01-01"}`).Is(202)
		org.Post("portal-links", "").Is(201)

		r.Do("DELETE", "orgs/"+id, "").Is(204)
		org.Do("GET", "webhooks", "").Refuses(401)
		before["errands"] = 3     // to close the workflows that wait on timers
		before["audit_entries"]++ // the deletion itself
		require.Equal(t, before, countRows(t, r))
		r.Post("orgs", `{"name":"Again","id":"`+id+`"}`).Is(201)
	})
}

func TestAnInterruptedEraseSendsNothingAndCanBeFinished(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		before := countRows(t, r)
		receiver := testkit.NewReceiver(t, 200)
		text, org := r.NewOrg()
		id := uuid.MustParse(text)
		org.Register(receiver.URL)
		r.PublishMany(250, `"org_id":"`+text+`"`)
		require.NoError(t, r.Store.DeleteOrganization(t.Context(), id))

		crash := errors.New("the process died")
		pages := 0
		err := r.Store.Erase(t.Context(), id, func(tx *gorm.DB, deliveries []*models.Delivery) error {
			pages++
			if err := queue.Dequeue(tx, deliveries); err != nil || pages == 1 {
				return err
			}
			return crash
		})
		require.ErrorIs(t, err, crash)
		halfway := countRows(t, r)
		for _, table := range []string{"events", "deliveries", "outbox"} {
			require.EqualValues(t, 150, halfway[table], "the first page of %s is gone, and the second is whole", table)
		}
		org.Do("GET", "events", "").Refuses(401)
		r.Post("orgs", `{"name":"Again","id":"`+text+`"}`).Refuses(409, "erased")
		r.Drain()
		require.Empty(t, receiver.Requests())

		unfinished, err := r.Store.Erasing(t.Context())
		require.NoError(t, err)
		require.Equal(t, []uuid.UUID{id}, unfinished)
		require.NoError(t, r.OpenAgain().Store.Erase(t.Context(), id, queue.Dequeue))
		require.Equal(t, before, countRows(t, r))
	})
}
