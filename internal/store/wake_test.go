package store_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func TestAProcessWithoutADispatcherWakesOneThatHas(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{DatabaseURL: testkit.Database(t)})
	r.Register(nowhere)
	worker, err := second(t, r)
	require.NoError(t, err)
	go worker.Listen(t.Context())
	awaitWake := func(what string) {
		testkit.Await(t, what, func() bool { return len(worker.Woken()) > 0 })
		<-worker.Woken()
	}
	awaitWake("the wake-up that covers the time before listening")
	r.Publish(`{}`)
	awaitWake("the wake-up for the event")
}
