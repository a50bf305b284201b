package hosts

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

// The test of the systemd unit, in deploy, does the same on Postgres.
func TestServeRunsOnSQLiteAsAnUnnamedUser(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(testkit.UnnamedDir(t), "data")
	const site = "https://app.example.com"
	server := testkit.NewServer(t, "serve", "--data-dir", dir, "--cors-origin", site)
	server.Unnamed()
	collector := testkit.NewReceiver(t, 200)
	secrets := secretFiles(t)
	server.Env = append([]string{
		"OTEL_TRACES_EXPORTER=otlp", "OTEL_EXPORTER_OTLP_TRACES_PROTOCOL=http/protobuf", "OTEL_EXPORTER_OTLP_ENDPOINT=" + collector.URL + "/base",
		"OTEL_EXPORTER_OTLP_HEADERS=x-key=secret", "OTEL_SERVICE_NAME=our-hooks",
	}, secrets...)
	deliver(t, server.Up().API)

	t.Run("secrets come from files", func(t *testing.T) {
		require.NoFileExists(t, filepath.Join(dir, "admin-token"))
		require.NoFileExists(t, filepath.Join(dir, "encryption-key"))
		run(t, 0, secrets, "endpoints", "list", "--data-dir", dir)
		tokenFile := testkit.UnnamedFile(t, testkit.AdminToken+"\r\n")
		run(t, 0, []string{"POSTRIDER_TOKEN_FILE=" + tokenFile}, "endpoints", "list", "--url", server.URL)
		run(t, 0, []string{"POSTRIDER_TOKEN=other"}, "endpoints", "list", "--url", server.URL, "--token-file", tokenFile)
		require.Contains(t, run(t, 1, []string{"POSTRIDER_TOKEN=other", "POSTRIDER_TOKEN_FILE=" + tokenFile}, "endpoints", "list", "--data-dir", dir), "both set")
		require.Contains(t, run(t, 1, secrets, "endpoints", "list", "--data-dir", dir, "--token-file", testkit.UnnamedFile(t, "")), "is empty")
	})

	t.Run("CORS opens the API and not the portal", func(t *testing.T) {
		const allowed = "Access-Control-Allow-Origin"
		page := server.In(t).As("").With("Origin", site)
		preflight := page.With("Access-Control-Request-Method", "POST")
		require.Equal(t, site, preflight.Do("OPTIONS", "events", "").Is(204).Header.Get(allowed))
		require.Empty(t, preflight.Do("OPTIONS", "/portal/sign-in", "").Header.Get(allowed))
		require.Empty(t, page.Get("/portal/sign-in").Header.Get(allowed))
		page.Do("HEAD", "/portal/sign-in", "").Is(200)
	})

	server.Stop()
	require.NotContains(t, server.Output(), "level=WARN")
	export := collector.Await(1)[0]
	require.Equal(t, "/base/v1/traces", export.URL.Path)
	require.Equal(t, "secret", export.Header.Get("X-Key"))
	require.Contains(t, string(export.Body), "our-hooks")
	run(t, 0, secrets, "keys", "reseal", "--data-dir", dir)
}

func TestSeparateProcessesRunAsAnUnnamedUser(t *testing.T) {
	t.Parallel()
	testkit.OnBothDatabases(t, func(t *testing.T, temporalDatabase string) {
		address := testkit.FreeAddress(t)
		temporal := testkit.Command(t, "temporal", "--temporal-listen", address, "--ui-listen", testkit.FreeAddress(t))
		temporal.Unnamed()
		database := temporalDatabase
		if database == "" {
			database = testkit.Database(t)
			temporal.Args = append(temporal.Args, "--data-dir", testkit.UnnamedDir(t))
		} else {
			temporal.Args = append(temporal.Args, "--database-url-file", testkit.UnnamedFile(t, database))
		}
		env := append(secretFiles(t), "POSTRIDER_DATABASE_URL_FILE="+testkit.UnnamedFile(t, database+"\n"), "POSTRIDER_TEMPORAL_ADDRESS="+address)
		temporal.Start()
		run(t, 0, env, "migrate")
		temporal.AwaitOutput("msg=started")

		api, worker := testkit.NewServer(t, "api"), testkit.NewServer(t, "worker")
		for _, server := range []*testkit.Server{api, worker} {
			server.Unnamed()
			server.Env = env
			server.Up().Do("HEAD", "/readyz", "").Is(200)
		}
		deliver(t, api.API)
		run(t, 0, env, "doctor")
	})
}

func TestTheDemoRunsAsAnUnnamedUser(t *testing.T) {
	t.Parallel()
	demo := testkit.Command(t, "demo", "--listen", testkit.FreeAddress(t), "--temporal-listen", testkit.FreeAddress(t), "--ui-listen", testkit.FreeAddress(t))
	demo.Unnamed()
	demo.Env = []string{"TMPDIR=" + testkit.UnnamedDir(t)}
	demo.Start()
	demo.AwaitOutput("Postrider is running")
}
