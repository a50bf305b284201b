package postgres

import (
	"fmt"
	"net"
	"net/http"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

// deliversMany publishes from several clients at once, and requires that all is accepted and delivered.
func deliversMany(t *testing.T, server *testkit.Server) {
	t.Helper()
	const clients, each = 10, 3
	deliveries := make(chan string, clients*each)
	var publishing sync.WaitGroup
	for range clients {
		publishing.Go(func() {
			for range each {
				response, err := server.Try(http.MethodPost, "events", testkit.Event(`{"path":"a\\b"}`))
				if assert.NoError(t, err) && assert.Equal(t, http.StatusAccepted, response.Status, response.Body) {
					deliveries <- response.Text("delivery_ids.0")
				}
			}
		})
	}
	publishing.Wait()
	close(deliveries)
	for delivery := range deliveries {
		server.AwaitStatus(delivery, "success")
	}
}

func TestEverythingWorksThroughAPoolerInSessionMode(t *testing.T) {
	t.Parallel()
	pooler := testkit.NewPgBouncer(t, testkit.Database(t), testkit.SessionPooling)
	server := serve(t, pooler.URL, "--database-schema", "hooks")
	deliversMany(t, server)
	server.Kill()
	delivers(t, server.Up())
}

func TestAPIAndWorkerWorkThroughAPoolerInTransactionMode(t *testing.T) {
	t.Parallel()
	temporal := testkit.NewTemporal(t)
	for name, option := range map[string]string{"plain": "", "exec": "&default_query_exec_mode=exec"} {
		t.Run(name, func(t *testing.T) {
			pooler := testkit.NewPgBouncer(t, testkit.Database(t), testkit.TransactionPooling, "default_pool_size = 4", "server_round_robin = 1")
			args := []string{"--database-url", pooler.URL + option, "--database-schema", name}
			refused(t, args, "embedded Temporal", "transaction mode", "--temporal-address")

			args = append(args, "--temporal-address", temporal.Address(), "--temporal-task-queue", name)
			api := testkit.NewServer(t, "api", args...).Up()
			testkit.NewServer(t, "worker", args...).Up()
			receiver := testkit.NewReceiver(t, http.StatusOK)
			api.Register(receiver.URL)
			deliversMany(t, api)
			require.Len(t, api.Get("deliveries").Get("data").Array(), 30)
			require.Contains(t, string(receiver.Requests()[0].Body), `{"path":"a\\b"}`)

			const leaks = `SELECT COALESCE(string_agg(name, ' '), '') FROM (
				SELECT name FROM pg_settings WHERE source = 'session'
					AND name NOT IN ('application_name', 'client_encoding', 'DateStyle', 'TimeZone', 'standard_conforming_strings')
				UNION ALL SELECT name FROM pg_prepared_statements UNION ALL SELECT pg_listening_channels()) AS leaks`
			for range 12 {
				require.Empty(t, query[string](t, pooler.URL, leaks))
			}
		})
	}
}

func TestEveryConnectionObeysTheSameSettings(t *testing.T) {
	t.Parallel()
	postgres := newPostgres(t, testkit.WithTLS(), testkit.WithPassword("p@ss w/rd"))
	host, port, err := net.SplitHostPort(postgres.Address())
	require.NoError(t, err)
	server := testkit.NewServer(t, "serve", "--database-url", fmt.Sprintf("host=%s port=%s dbname=postgres", host, port))
	server.Env = append(server.Env, "PGUSER=postgres", "PGPASSWORD=p@ss w/rd", "PGSSLMODE=verify-full", "PGAPPNAME=from-the-environment")
	require.Equal(t, 1, server.Run())
	require.Contains(t, server.Output(), "sslrootcert")

	// This Postgres refuses connections in the clear.
	server.Env = append(server.Env, "PGSSLROOTCERT="+postgres.CAFile())
	server.Up().Register(testkit.NewReceiver(t, http.StatusOK).URL)
	delivers(t, server)
	require.Empty(t, query[string](t, postgres.URL("postgres"), `SELECT COALESCE(string_agg(application_name, ', '), '') FROM pg_stat_activity WHERE backend_type = 'client backend'
		AND pid <> pg_backend_pid() AND application_name NOT IN ('from-the-environment', '') AND application_name NOT LIKE 'postrider owner %'`))
}

func TestASchemaOfItsOwnAvoidsAClash(t *testing.T) {
	t.Parallel()
	url := testkit.Database(t)
	require.NoError(t, testkit.Exec(url, "CREATE TABLE organizations (theirs text)"))
	refused(t, []string{"--database-url", url}, "already has", "organizations", "--database-schema")

	server := serve(t, url, "--database-schema", "one")
	delivers(t, server)
	require.Equal(t, 1, query[int](t, url, "SELECT count(*) FROM pg_tables WHERE schemaname = 'public'"))

	server.Stop()
	refused(t, []string{"--database-url", url, "--database-schema", "two"}, "belongs to the installation in the schema one", "--temporal-address")
	delivers(t, server.Up())
}
