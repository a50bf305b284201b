package queue_test

import (
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func TestAProcessWithoutADispatcherWakesOneThatHas(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{DatabaseURL: testkit.Database(t)})
	r.Register(rig.Nowhere)
	worker := r.OpenAgain().Queue
	go worker.Listen(t.Context())
	awaitWake := func(what string) {
		testkit.Await(t, what, func() bool { return len(worker.Woken()) > 0 })
		<-worker.Woken()
	}
	awaitWake("the wake-up that covers the time before listening")
	r.Publish(`{}`)
	awaitWake("the wake-up for the event")
}

func TestAProcessWithADispatcherNotifiesNoOther(t *testing.T) {
	t.Parallel()
	database := testkit.Database(t)
	r := rig.New(t, rig.Options{DatabaseURL: database})
	r.Register(rig.Nowhere)
	go r.Queue.Listen(t.Context())
	testkit.Await(t, "the dispatcher to listen", func() bool { return len(r.Queue.Woken()) > 0 })
	other, err := pgx.Connect(t.Context(), database)
	require.NoError(t, err)
	defer other.Close(t.Context())
	_, err = other.Exec(t.Context(), "LISTEN postrider_outbox")
	require.NoError(t, err)

	r.Publish(`{}`)
	// Notifications arrive in the order of their commits, so the publish's would come first.
	require.NoError(t, testkit.Exec(database, "NOTIFY postrider_outbox, 'marker'"))
	first, err := other.WaitForNotification(t.Context())
	require.NoError(t, err)
	require.Equal(t, "marker", first.Payload)
}
