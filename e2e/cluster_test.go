package e2e

import (
	"slices"
	"testing"

	"github.com/postrider-dev/postrider/internal/testkit"
)

// cluster is the largest size: Postgres, a Temporal of its own, an api and workers.
type cluster struct {
	api      *testkit.Server
	workers  []*testkit.Server
	temporal *testkit.Process
	address  string
}

// startCluster keeps Temporal's store in its working directory, where a test can wipe it.
func startCluster(t *testing.T, database string, workers int, workerArgs ...string) *cluster {
	c := &cluster{address: testkit.FreeAddress(t)}
	c.temporal = testkit.Command(t, "temporal", "--temporal-listen", c.address, "--ui-listen", "127.0.0.1:0")
	shared := []string{"--database-url", database, "--temporal-address", c.address}
	c.api = testkit.NewServer(t, "api", shared...)
	for range workers {
		c.workers = append(c.workers, testkit.NewServer(t, "worker", slices.Concat(shared, workerArgs)...))
	}
	// All at once, as an orchestrator would: they race to migrate, and the workers wait for Temporal.
	servers := append([]*testkit.Server{c.api}, c.workers...)
	for _, server := range servers {
		server.Start()
	}
	c.temporal.Start()
	for _, server := range servers {
		server.AwaitReady()
	}
	return c
}

// The flags that choose a mode.
const (
	singleMode  = "--batch-first-attempts=false"
	batchedMode = "--batch-first-attempts"
)

// inBothModes runs a test with a workflow for each delivery, and with batches of first attempts.
func inBothModes(t *testing.T, test func(t *testing.T, mode string)) {
	t.Helper()
	for name, mode := range map[string]string{"single": singleMode, "batched": batchedMode} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, mode)
		})
	}
}
