package ingest_test

import (
	"context"
	"slices"
	"testing"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func withEndpoints(t *testing.T, n int) *rig.Rig {
	r := rig.New(t, rig.Options{DatabaseURL: testkit.Database(t), Policy: func(p *profile.Policy) { p.MaxEndpoints = 0 }})
	for range n {
		r.Register(rig.Nowhere)
	}
	return r
}

func request(org uuid.UUID, n int) ingest.Request {
	event := ingest.Event{Type: testkit.EventType, Data: []byte(`{}`)}
	return ingest.Request{Events: slices.Repeat([]ingest.Event{event}, n), Org: models.RefTo(org)}
}

func TestABatchThatMakesTooManyDeliveriesIsRefusedWhole(t *testing.T) {
	t.Parallel()
	r := withEndpoints(t, 251)
	r.Post("events/batch", testkit.Batch(1000, func(int) string { return testkit.Event(`{}`) })).Refuses(413, "events[996]", "250000 deliveries")
	require.Empty(t, r.All("events?"))
}

func TestLargeRequestsTakeTurnsAndSmallOnesPassThem(t *testing.T) {
	t.Parallel()
	r := withEndpoints(t, 41)
	org := r.Service.DefaultOrg()
	neighbour, _ := r.NewOrg()
	// While this lock is held, no event of the organization can be committed.
	conn, err := pgx.Connect(t.Context(), r.Options.DatabaseURL)
	require.NoError(t, err)
	defer conn.Close(t.Context())
	_, err = conn.Exec(t.Context(), "BEGIN; SELECT FROM organizations WHERE is_default FOR UPDATE")
	require.NoError(t, err)

	ctx, giveUp := context.WithCancel(t.Context())
	results := make(chan error, 2)
	for range 2 {
		go func() {
			_, err := r.Ingester.Publish(ctx, request(org, 1000))
			results <- err
		}()
	}
	require.ErrorIs(t, <-results, ingest.ErrBusy)
	_, err = r.Ingester.Publish(t.Context(), request(uuid.MustParse(neighbour), 100))
	require.NoError(t, err)
	require.Empty(t, results, "the other large request still waits for its commit")
	giveUp()
	require.ErrorIs(t, <-results, context.Canceled)
}
