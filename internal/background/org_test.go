package background_test

import (
	"bytes"
	"fmt"
	"io"
	"log/slog"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/background"
)

func TestAFailureIsLoggedWithItsOrganizationIfItHasOne(t *testing.T) {
	logged := func(err error) string {
		var line bytes.Buffer
		failures := background.FailureLog{Log: slog.New(slog.NewTextHandler(&line, nil)), What: "working"}
		failures.Note(t.Context(), err)
		return line.String()
	}
	org := uuid.New()
	marked := fmt.Errorf("reading: %w", background.InOrg(org, io.EOF))

	require.ErrorIs(t, marked, io.EOF)
	require.Contains(t, logged(marked), `again" org_id=`+org.String()+` error="reading: EOF"`)
	require.Contains(t, logged(io.EOF), `again" error=EOF`)
	require.NoError(t, background.InOrg(org, nil))
}
