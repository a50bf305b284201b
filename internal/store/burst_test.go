package store_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func publishOne(t *testing.T, r *rig.Rig) {
	_, err := r.Try("POST", "events", testkit.Event(`{}`))
	assert.NoError(t, err)
}

func TestABurstSlowsOnlyTheEndpointThatItFloods(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Skip(0)
		flooded := r.Register(nowhere)
		org, owner := r.NewOrg()
		quiet := owner.Register(nowhere)
		publish(r, 1000, `"org_id":"`+org+`"`)
		require.Empty(t, r.Store.Flooded(), "a lone publisher waits for nobody")
		together(16, func(int) { publishOne(t, r) })
		require.Empty(t, r.Store.Flooded(), "a few at once are soon delivered")

		testkit.Await(t, "a crowd that keeps coming", func() bool {
			together(64, func(int) { publishOne(t, r) })
			return len(r.Store.Flooded()) > 0
		})
		claim, err := r.Store.Claim(t.Context(), store.ClaimRequest{Limit: 32, Slowed: r.Store.Flooded(), Trickle: 1})
		require.NoError(t, err)
		require.Equal(t, map[string]int{flooded.ID: 1, quiet.ID: 16}, perEndpoint(claim.Turns))
		require.True(t, claim.More)

		r.Skip(time.Second)
		require.Empty(t, r.Store.Flooded())
	})
}
