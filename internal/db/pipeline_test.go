package db_test

import (
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

// On Postgres these are scanned by pgx, and every other read by database/sql.
func TestReadsThatShareARoundTripGiveTheSameRecords(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(testkit.NewReceiver(t, 500).URL, `"ordered":true`, `"rate_limit":2.5`, `"event_types":["kyc.*"]`, `"headers":{"X-Key":"v"}`)
		const data = `{"b": "\u0000é", "a": 1.10}`
		r.Publish(data, `"entity_id":"é"`, `"timestamp":"2020-01-02T03:04:05.678901+09:00"`)
		r.Publish(data, `"entity_id":"é"`)
		r.Drain()

		type records struct {
			deliveries []models.Delivery
			events     []models.Event
			endpoints  []models.Endpoint
		}
		queries := func(into *records) []db.Query {
			return []db.Query{
				func(tx *gorm.DB) *gorm.DB { return tx.Order("id").Find(&into.deliveries) },
				func(tx *gorm.DB) *gorm.DB { return tx.Order("seq").Find(&into.events) },
				func(tx *gorm.DB) *gorm.DB { return tx.Find(&into.endpoints) },
			}
		}
		var shared, plain records
		require.NoError(t, r.DB.ReadAll(t.Context(), queries(&shared)...))
		require.NoError(t, db.Fetch(r.DB.Read(t.Context()), queries(&plain)...))
		require.Equal(t, plain, shared)
		require.Len(t, shared.deliveries, 2)
		require.Equal(t, []byte(data), shared.events[0].Data)
	})
}

func TestAFailedQueryInASharedRoundTripIsReported(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{DatabaseURL: testkit.Database(t)})
	read := func(second string) error {
		var ids []uuid.UUID
		from := func(table string) db.Query {
			return func(tx *gorm.DB) *gorm.DB { return tx.Table(table).Pluck("id", &ids) }
		}
		return r.DB.ReadAll(t.Context(), from("organizations"), from(second), from("endpoints"))
	}
	err := read("gone")
	require.ErrorContains(t, err, `"gone" does not exist`)
	require.False(t, db.Unavailable(err))
	require.NoError(t, read("events"))
}

func TestAConnectionLostInAPipelineCommitsNothingAndIsReplaced(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{DatabaseURL: testkit.Database(t)})
	rename := func(meanwhile string) error {
		return r.DB.WritePipelined(t.Context(), db.Durable, func(tx *gorm.DB) error {
			tx.Exec("UPDATE organizations SET name = 'Renamed'")
			return tx.Exec(meanwhile).Error
		})
	}
	err := rename("SELECT pg_terminate_backend(pg_backend_pid())")
	require.True(t, db.Unavailable(err), "%v", err)
	require.Equal(t, "Default", r.Get("orgs").Text("data.0.name"))

	require.NoError(t, rename("SELECT"))
	require.Equal(t, "Renamed", r.Get("orgs").Text("data.0.name"))
}
