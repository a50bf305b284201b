// Package compose runs what docker-compose.yml describes as plain processes on loopback.
package compose

import (
	"net/http"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

func TestAnEventIsDeliveredThroughTheComposeTopology(t *testing.T) {
	stack := newStack(t, map[string]string{
		"POSTGRES_PASSWORD":        "would/break+a@URL=",
		"POSTRIDER_ADMIN_TOKEN":    testkit.AdminToken,
		"POSTRIDER_ENCRYPTION_KEY": testkit.EncryptionKey,
		"POSTRIDER_ALLOW_HTTP":     "true",
		"POSTRIDER_ALLOW_NETWORK":  "127.0.0.1",
	})
	for _, name := range stack.project.ServiceNames() {
		stack.up(name)
	}

	admin, receiver := testkit.NewAPI(t, stack.published("api"), testkit.AdminToken), testkit.NewReceiver(t, http.StatusOK)
	endpoint := admin.Register(receiver.URL)
	record := admin.AwaitStatus(admin.Publish(`{"n":1}`), "success")
	request := receiver.Await(1)[0]
	require.NoError(t, oracle.Verify("rialto", endpoint.Secret, request.Header, request.Body))

	ui := testkit.NewAPI(t, stack.published("temporal"), "")
	ui.AwaitField("/api/v1/namespaces/default/workflows/"+record.Text("workflow_id"), "workflowExecutionInfo.status", "WORKFLOW_EXECUTION_STATUS_COMPLETED")
	metrics := testkit.NewAPI(t, "http://"+stack.address("worker", "9090"), "").Get("/metrics")
	require.Contains(t, metrics.Body, `postrider_attempts_total{outcome="success"} 1`)

	for _, name := range []string{"api", "worker", "temporal"} {
		process := stack.running[name]
		process.Stop()
		written, err := os.ReadDir(process.Dir)
		require.NoError(t, err)
		require.Empty(t, written, "%s has a read-only file system", name)
	}
}
