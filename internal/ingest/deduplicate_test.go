package ingest_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestLookingForRepeatsReadsNoOtherEventsWhateverTheStatisticsSay(t *testing.T) {
	t.Parallel()
	const batches, size = 12, 100
	url := testkit.Database(t)
	r := rig.New(t, rig.Options{DatabaseURL: url, CreateOrgs: true})
	require.NoError(t, testkit.Exec(url, "ALTER TABLE events SET (autovacuum_enabled = false)"))
	require.NoError(t, testkit.Exec(url, "VACUUM ANALYZE events"))
	for batch := range batches {
		request := ingest.Request{Org: models.Ref{Own: "cus_1"}}
		for i := range size {
			name := fmt.Sprintf("%d-%d", batch, i)
			request.Events = append(request.Events, ingest.Event{Type: testkit.EventType, Data: []byte(`{}`), ID: models.Ref{Own: name}, IdempotencyKey: name})
		}
		_, err := r.Ingester.Publish(t.Context(), request)
		require.NoError(t, err)
	}

	// A session reports its counts when it ends.
	require.NoError(t, testkit.Exec(url, "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"))
	count := func(column string) int {
		n, err := testkit.Query[int](url, "SELECT "+column+" FROM pg_stat_user_tables WHERE relname = 'events'")
		require.NoError(t, err)
		return n
	}
	testkit.Await(t, "the counts", func() bool { return count("n_tup_ins") == batches*size })
	require.Less(t, count("idx_tup_fetch + seq_tup_read"), size)
}
