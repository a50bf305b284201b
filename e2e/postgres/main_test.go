// Package postgres tests the built binary on a Postgres that fails over, sits behind a pooler, or is set up wrongly.
package postgres

import (
	"flag"
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestMain(m *testing.M) {
	// These tests mostly wait for timeouts, so more of them fit than there are cores.
	if err := flag.Set("test.parallel", "6"); err != nil {
		panic(err)
	}
	testkit.Main(m)
}

func newPostgres(t *testing.T, options ...testkit.PostgresOption) *testkit.Postgres {
	return testkit.NewPostgres(t, append(options, testkit.WithSetting("fsync", "off"))...)
}

// serve starts a server with one endpoint.
func serve(t *testing.T, databaseURL string, args ...string) *testkit.Server {
	t.Helper()
	server := testkit.Serve(t, append([]string{"--database-url", databaseURL}, args...)...)
	server.Register(testkit.NewReceiver(t, http.StatusOK).URL)
	return server
}

// publish tries again after a 503, as a publisher would, and returns the delivery's id.
func publish(t *testing.T, server *testkit.Server) string {
	t.Helper()
	var response testkit.Answer
	testkit.Await(t, "a publish to be accepted", func() bool {
		response = server.Post("events", testkit.Event(`{"path":"a\\b"}`))
		return response.Status != http.StatusServiceUnavailable
	})
	return response.Is(http.StatusAccepted).Text("delivery_ids.0")
}

// delivers requires that an event goes all the way, which takes both Postrider's and Temporal's connections.
func delivers(t *testing.T, server *testkit.Server) {
	t.Helper()
	server.AwaitStatus(publish(t, server), "success")
}

func awaitNotReady(t *testing.T, server *testkit.Server) {
	t.Helper()
	testkit.Await(t, "/readyz to fail", func() bool { return server.Do(http.MethodGet, "/readyz", "").Status == http.StatusServiceUnavailable })
}

// refused requires that serve exits at the start, and says each of words.
func refused(t *testing.T, args []string, words ...string) {
	t.Helper()
	server := testkit.NewServer(t, "serve", args...)
	require.Equal(t, 1, server.Run())
	for _, word := range words {
		require.Contains(t, server.Output(), word)
	}
}

func query[T any](t *testing.T, url, sql string) T {
	t.Helper()
	value, err := testkit.Query[T](url, sql)
	require.NoError(t, err)
	return value
}
