package ingest_test

import (
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestMain(m *testing.M) { testkit.Main(m) }

func TestTwoProcessesStoreTheSameEventOnce(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		processes := []rig.Process{r.Process, r.OpenAgain()}
		for range 10 {
			id := uuid.New()
			rig.Concurrently(4, func(i int) {
				event := &models.Event{Seq: models.NewID(), ID: id, OrgID: r.Service.DefaultOrg(), Data: []byte("{}")}
				_, err := processes[i%2].Ingester.Commit(t.Context(), store.Publication{Event: event})
				assert.NoError(t, err)
			})
		}
		require.Len(t, r.All("events?"), 10)
	})
}

func TestOneBadPublishDoesNotFailThoseThatShareItsCommit(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		rig.Concurrently(40, func(i int) {
			seq := models.NewID()
			event := &models.Event{Seq: seq, ID: seq, OrgID: r.Service.DefaultOrg(), Data: []byte("{}")}
			if i%10 == 0 {
				event.OrgID = uuid.New()
			}
			_, err := r.Ingester.Commit(t.Context(), store.Publication{Event: event})
			assert.Equal(t, i%10 == 0, err != nil, "%v", err)
		})
		require.Len(t, r.All("events?"), 36)
	})
}
