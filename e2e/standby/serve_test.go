package standby

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestAPairOfServersOutlastsAFreezeAndAKill(t *testing.T) {
	t.Parallel()
	args := []string{"--database-url", testkit.Database(t), standby, retrySchedule}
	first := testkit.Serve(t, args...)
	first.AwaitOutput("this process runs the embedded Temporal")
	second := testkit.Serve(t, args...)
	second.AwaitOutput(standingBy)
	require.EqualValues(t, 1, first.Metric(ownerMetric))
	require.Zero(t, second.Metric(ownerMetric))
	require.EqualValues(t, 1, second.Metric("postrider_temporal_up"))
	require.False(t, listens(second.Temporal))

	// The standby takes events and manual retries for the owner.
	receiver := testkit.NewReceiver(t, http.StatusInternalServerError)
	second.Register(receiver.URL)
	waiting := awaitFailure(second)
	retry := func() int { return second.Post("deliveries/"+waiting+"/retry", "").Status }
	testkit.Await(t, "a manual retry to be accepted", func() bool { return retry() == http.StatusAccepted })
	second.AwaitField("deliveries/"+waiting, `attempts.#(trigger=="manual").trigger`, "manual")

	first.Freeze()
	require.Equal(t, http.StatusServiceUnavailable, retry())
	receiver.Answer(http.StatusOK)
	meanwhile := second.Publish(`{}`)
	testkit.Await(t, "the standby to report the outage", func() bool { return second.Metric("postrider_temporal_up") == 0 })
	second.AwaitStatus(waiting, "success")
	second.AwaitStatus(meanwhile, "success")

	first.Thaw()
	first.AwaitOutput(standingBy)
	first.AwaitReady()
	require.Zero(t, first.Metric(ownerMetric))
	require.EqualValues(t, 1, second.Metric(ownerMetric))

	second.Kill()
	first.AwaitStatus(first.Publish(`{}`), "success")
	first.Stop()
}
