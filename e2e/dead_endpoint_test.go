package e2e

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestTheLogSumsUpTheFailuresOfADeadEndpoint(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t, "--retry-schedule=1h", "--batch-first-attempts")
	dead := server.Register("http://" + testkit.FreeAddress(t))
	server.Post("events/batch", testkit.Batch(200, emptyEvent)).Is(202)
	server.AwaitField("deliveries?status=failed&limit=250", "data.#", "200")

	id, neighbour := server.NewOrg()
	neighbour.Register(testkit.NewReceiver(t, 500).URL)
	other := server.Publish(`{}`, `"org_id":"`+id+`"`)
	server.AwaitOutput(other)
	server.Stop()
	require.Equal(t, 11, strings.Count(server.Output(), "endpoint_id="+dead.ID), "ten in full, and one for the rest")
	require.Contains(t, server.Output(), "repeats=190")
}
