package store_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func TestABurstIsPublishersQueueingToAddDeliveries(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Skip(0)
		crowd := func() bool {
			together(32, func(int) {
				_, err := r.Try("POST", "events", testkit.Event(`{}`))
				assert.NoError(t, err)
			})
			return r.Store.InBurst()
		}
		require.False(t, crowd(), "nobody subscribes")
		r.Register(nowhere)
		publish(r, 100)
		require.False(t, r.Store.InBurst(), "a lone publisher waits for nobody")

		testkit.Await(t, "publishers to share a commit", crowd)
		r.Skip(time.Second)
		require.False(t, r.Store.InBurst())
	})
}
