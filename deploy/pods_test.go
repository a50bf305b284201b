package deploy

import (
	"net"
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"
	networking "k8s.io/api/networking/v1"

	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/testkit"
)

const toLoopback = "settings: {allow-http: true, allow-network: [127.0.0.1/32]}\n"

func TestTheChartsPodsDeliverBeforeAndAfterTheyLoseTheTemporalOwner(t *testing.T) {
	t.Parallel()
	probe, err := net.Listen("tcp", podIP(1).String()+":0")
	if err != nil {
		testkit.Missing(t, "the loopback address "+podIP(1).String())
	}
	require.NoError(t, probe.Close())

	c := newCluster(t, render(t, "postrider", toLoopback))
	owner := c.start("postrider-temporal", 0)
	standby := c.start("postrider-temporal", 1)
	api := c.start("postrider-api", 0)
	worker := c.start("postrider-worker", 0)
	// A rollout, and helm --wait, need every pod to be ready: the standby too.
	for _, p := range []*pod{owner, standby, api, worker} {
		p.awaitReady()
	}
	testkit.Await(t, "an owner", func() bool { return owner.passes("http", "/readyz") || standby.passes("http", "/readyz") })
	if standby.passes("http", "/readyz") {
		owner, standby = standby, owner
	}

	admin := api.at("http")
	receiver := testkit.NewReceiver(t, http.StatusOK)
	endpoint := admin.Register(receiver.URL)
	admin.AwaitStatus(admin.Publish(`{"n":1}`), "success")
	request := receiver.Await(1)[0]
	require.NoError(t, oracle.Verify("rialto", endpoint.Secret, request.Header, request.Body))
	require.Contains(t, worker.at("metrics").As("").Get("/metrics").Body, `postrider_attempts_total{outcome="success"}`)
	require.Contains(t, standby.at("metrics").As("").Get("/metrics").Body, "postrider_temporal_owner 0")

	owner.delete()
	admin.AwaitStatus(admin.Publish(`{"n":2}`), "success")
	for _, p := range []*pod{api, worker, standby} {
		p.delete()
	}
}

func TestTheChartsPodsDeliverThroughAClusterUnderAPathPrefix(t *testing.T) {
	t.Parallel()
	all := render(t, "postrider", toLoopback+`
publicUrl: https://example.com/hooks
ingress: {enabled: true}
temporal: {mode: cluster, uiProxy: true, address: "`+testkit.NewTemporal(t).Address()+`"}`)
	c := newCluster(t, all)
	api := c.start("postrider-api", 0)
	worker := c.start("postrider-worker", 0)
	api.awaitReady()
	worker.awaitReady()

	// The ingress passes the path on as it is.
	admin := api.at("http")
	admin.URL += named[*networking.Ingress](t, all, "postrider-api").Spec.Rules[0].HTTP.Paths[0].Path
	admin.Register(testkit.NewReceiver(t, http.StatusOK).URL)
	record := admin.AwaitStatus(admin.Publish(`{}`), "success")
	admin.AwaitField("/temporal/api/v1/namespaces/default/workflows/"+record.Text("workflow_id"), "workflowExecutionInfo.status", "WORKFLOW_EXECUTION_STATUS_COMPLETED")
	api.delete()
	worker.delete()
}
