// Package standby tests the built binary as a standby for the embedded Temporal.
package standby

import (
	"flag"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

const (
	standby = "--temporal-standby"

	standingBy  = "standing by for the embedded Temporal"
	takingOver  = "taking over the embedded Temporal"
	ownerMetric = "postrider_temporal_owner"
)

// retrySchedule keeps a retry waiting for as long as a test may take.
var retrySchedule = "--retry-schedule=5s" + strings.Repeat(",5s", 15)

func TestMain(m *testing.M) {
	// These tests mostly wait for timeouts, so more of them fit than there are cores.
	if err := flag.Set("test.parallel", "8"); err != nil {
		panic(err)
	}
	testkit.Main(m)
}

// temporal is a `postrider temporal`.
type temporal struct {
	*testkit.Process
	address         string
	probes, metrics testkit.API
}

func startTemporal(t *testing.T, databaseURL string, args ...string) *temporal {
	t.Helper()
	address, probes, metrics := testkit.FreeAddress(t), testkit.FreeAddress(t), testkit.FreeAddress(t)
	process := testkit.Command(t, "temporal", "--database-url", databaseURL, "--temporal-listen", address,
		"--ui-listen", testkit.FreeAddress(t), "--temporal-probe-listen", probes, "--temporal-metrics-listen", metrics)
	process.Args = append(process.Args, args...)
	process.Start()
	return &temporal{Process: process, address: address, probes: testkit.NewAPI(t, "http://"+probes, ""), metrics: testkit.NewAPI(t, "http://"+metrics, "")}
}

func (s *temporal) ready() bool {
	response, err := s.probes.Try(http.MethodGet, "/readyz", "")
	return err == nil && response.Status == http.StatusOK
}

func (s *temporal) requireStandby(t *testing.T) {
	t.Helper()
	s.AwaitOutput(standingBy)
	s.probes.Do(http.MethodGet, "/healthz", "").Is(http.StatusOK)
	s.probes.Do(http.MethodGet, "/readyz", "").Is(http.StatusServiceUnavailable)
	require.Zero(t, s.metrics.Metric(ownerMetric))
	require.False(t, listens(s.address), "a standby listens on its Temporal port")
}

// awaitOwner returns the one that becomes ready, and requires that the other stands by.
func awaitOwner(t *testing.T, a, b *temporal) (owner, other *temporal) {
	t.Helper()
	testkit.Await(t, "an owner", func() bool { return a.ready() || b.ready() })
	if b.ready() {
		a, b = b, a
	}
	require.EqualValues(t, 1, a.metrics.Metric(ownerMetric))
	b.requireStandby(t)
	return a, b
}

func listens(address string) bool {
	conn, err := net.Dial("tcp", address)
	if err == nil {
		_ = conn.Close()
	}
	return err == nil
}

// awaitLooks waits until a standby has looked at the lock for longer than it would wait for a frozen owner.
func awaitLooks(t *testing.T, databaseURL string) {
	t.Helper()
	const lastLook = `SELECT COALESCE(max(floor(extract(epoch FROM state_change) * 2)), 0)::bigint FROM pg_stat_activity
	WHERE datname = current_database() AND application_name ~ '^postrider owner \w+$'`
	looks := map[int64]bool{}
	testkit.Await(t, "the standby's looks", func() bool {
		at, err := testkit.Query[int64](databaseURL, lastLook+" AND pg_sleep(0.25) IS NOT NULL")
		require.NoError(t, err)
		looks[at] = true
		return len(looks) > 34
	})
}

// awaitFailure returns a delivery whose first attempt has failed.
func awaitFailure(server *testkit.Server) string {
	delivery := server.Publish(`{}`)
	server.AwaitStatus(delivery, "failed")
	return delivery
}
