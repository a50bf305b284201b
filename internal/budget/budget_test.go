package budget_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/budget"
)

func TestACallerWaitsBrieflyAndIsThenRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := budget.New(10, time.Second)
		release, err := b.Acquire(t.Context(), 8)
		require.NoError(t, err)
		_, err = b.Acquire(t.Context(), 3)
		require.ErrorIs(t, err, budget.ErrExhausted)

		left, leave := context.WithCancel(t.Context())
		leave()
		_, err = b.Acquire(left, 3)
		require.ErrorIs(t, err, context.Canceled)

		time.AfterFunc(time.Second/2, release)
		releaseAll, err := b.Acquire(t.Context(), 1000)
		require.NoError(t, err, "more than the budget takes all of it")
		_, err = b.Acquire(t.Context(), 1)
		require.ErrorIs(t, err, budget.ErrExhausted)
		releaseAll()
		_, err = b.Acquire(t.Context(), 10)
		require.NoError(t, err)
	})
}
