package service

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/inflight"
	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestRefusalsAndOutagesAreSummedUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out testkit.LockedBuffer
		log := NewRequestLog(slog.New(slog.NewTextHandler(&out, nil)))
		for range 100 {
			for _, err := range []error{inflight.ErrCallerBusy, ingest.ErrBusy, context.DeadlineExceeded, context.Canceled, Invalid("url", "is wrong"), nil} {
				log.Note(t.Context(), err)
			}
		}
		require.Equal(t, 3, strings.Count(out.String(), "\n"))
		require.Regexp(t, `level=ERROR .* error="context deadline exceeded"`, out.String())

		time.Sleep(3 * time.Minute)
		synctest.Wait()
		require.Equal(t, 6, strings.Count(out.String(), "\n"))
		require.Equal(t, 3, strings.Count(out.String(), "repeats=99"))

		for range 2 {
			log.Note(t.Context(), errors.New("a bug"))
		}
		require.Equal(t, 2, strings.Count(out.String(), "a bug"))
	})
}
