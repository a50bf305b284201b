package workflows_test

import (
	"log/slog"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/worker"

	"github.com/postrider-dev/postrider/workflows"
)

// If this fails, the change would break workflows that are running. Put it behind workflow.GetVersion; never change a history.
func TestRecordedHistoriesStillReplay(t *testing.T) {
	histories, err := filepath.Glob("testdata/*.json")
	require.NoError(t, err)
	require.NotEmpty(t, histories)
	replayer := worker.NewWorkflowReplayer()
	workflows.Register(replayer)
	for _, history := range histories {
		t.Run(filepath.Base(history), func(t *testing.T) {
			require.NoError(t, replayer.ReplayWorkflowHistoryFromJSONFile(log.NewStructuredLogger(slog.New(slog.DiscardHandler)), history))
		})
	}
}
