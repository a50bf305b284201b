package background_test

import (
	"context"
	"errors"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/background"
)

func TestALoopStallsOnlyWhenARestartCouldHelp(t *testing.T) {
	up := func(context.Context) error { return nil }
	down := func(context.Context) error { return errors.New("connection refused") }
	for name, c := range map[string]struct {
		dependency background.Dependency
		stalls     bool
	}{
		"its server is up":            {background.Dependency{Check: up}, true},
		"its server is down":          {background.Dependency{Check: down}, false},
		"its embedded server is down": {background.Dependency{Check: down, Embedded: true}, true},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				monitor := background.NewMonitor(slog.New(slog.DiscardHandler))
				loop := monitor.Watch(t.Context(), "erasure", time.Minute)
				go monitor.Run(t.Context(), c.dependency)
				for range 10 {
					time.Sleep(50 * time.Second)
					require.NoError(t, monitor.Err(), "a long job that advances has not stalled")
					background.Advance(loop)
				}

				time.Sleep(2 * time.Minute)
				if !c.stalls {
					require.NoError(t, monitor.Err())
					return
				}
				require.ErrorContains(t, monitor.Err(), "erasure")
				background.Advance(loop)
				require.NoError(t, monitor.Err())
			})
		})
	}
}
