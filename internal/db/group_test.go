package db_test

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/db"
)

func TestOneRunOfAGroupHasABoundedWeight(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var runs [][]int
		group := db.NewGroup(func(_ context.Context, weights []int) error {
			runs = append(runs, weights)
			time.Sleep(time.Second)
			return nil
		})
		group.Weight = func(weight int) int { return weight }
		var callers sync.WaitGroup
		for _, weight := range []int{1, 1000, 1000, 1000, 50_000, 2, 3} {
			callers.Go(func() { assert.NoError(t, group.Do(t.Context(), weight)) })
			synctest.Wait()
		}
		callers.Wait()
		require.Equal(t, [][]int{{1}, {1000, 1000}, {1000}, {50_000}, {2, 3}}, runs)
	})
}

func TestACallerOfAGroupDoesNotWaitForEver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hang := make(chan struct{})
		defer close(hang)
		group := db.NewGroup(func(context.Context, []int) error {
			<-hang
			return nil
		})
		require.True(t, db.Unavailable(group.Do(context.Background(), 1)))
	})
}
