package relay_test

import (
	"net/url"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/relay"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/platform"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/outbox"
)

func TestURLsAreNamedWithoutTheirPasswords(t *testing.T) {
	t.Parallel()
	for text, name := range map[string]string{
		"postgres://u:hunter2@db1:5432,db2:5432/shop?sslmode=verify-full": "db1:5432,db2:5432/shop",
		"postgresql://db/shop?password=hunter2&search_path=eu":            "db/shop/eu",
		"mysql://u:hunter2@db/shop?ssl-mode=verify_identity":              "db/shop",
		"mariadb://u:p@hunter2@[::1]:3307/shop":                           "[::1]:3307/shop",
	} {
		assert.Equal(t, name, source(t, text).Name)
	}
	for text, words := range map[string]string{
		"u:hunter2@tcp(db:3306)/shop":                         "is not of the form",
		"host=db password=hunter2":                            "is not of the form",
		"sqlserver://u:hunter2@db/shop":                       "is not of the form",
		"mysql://u:hunter2@db":                                "is not of the form",
		"mysql://u:hunter2%@db/shop":                          "percent-encode",
		"mysql://u:1/hunter2@db/shop":                         "percent-encode",
		"postgres://u:1/hunter2@db":                           "percent-encode",
		"postgres://u:1?hunter2=x@db/shop":                    "percent-encode",
		"postgres://u:1#hunter2@db/shop":                      "percent-encode",
		"mysql://u@db/shop?hunter2":                           "use only ssl-mode, ssl-ca, socket",
		"mysql://u@db/shop?ssl-mode=hunter2":                  "VERIFY_IDENTITY",
		"mysql://u:hunter2@db/shop?ssl-ca=ca.pem":             "verifies nothing",
		"mysql://db/s?ssl-mode=VERIFY_IDENTITY&ssl-ca=no.pem": "no such file",
		"mysql://a:hunter2@db/shop mysql://b@db/shop":         "names db/shop twice",
	} {
		urls := []string{text}
		if strings.Count(text, "://") > 1 {
			urls = strings.Fields(text)
		}
		_, err := relay.ParseSources(urls)
		require.ErrorContains(t, err, words, text)
		assert.NotContains(t, err.Error(), "hunter2")
	}
}

func requireRefused(t *testing.T, outboxURL, words string) {
	t.Helper()
	_, err := relay.Start(t.Context(), relay.Config{Source: source(t, outboxURL), Log: rig.Quiet})
	require.ErrorContains(t, err, words)
	finding := source(t, outboxURL).Diagnose(t.Context())[0]
	require.Contains(t, finding.Message+finding.Fix, words)
	require.NotRegexp(t, "s3cret|database-url", err.Error()+finding.Message+finding.Fix)
}

func TestASetUpThatCannotWorkIsRefusedWithItsCure(t *testing.T) {
	platform.OnBothDialects(t, func(t *testing.T, d *platform.Database) {
		requireRefused(t, strings.Replace(d.URL, "/test", "/nothing", 1), "correct")
		if d.Dialect == outbox.MySQL {
			requireRefused(t, strings.Replace(d.URL, "s3cret", "s3cret2", 1), "correct the user or the password")
			requireRefused(t, d.URL+"?ssl-mode=REQUIRED", "turn TLS on")
			d.Exec("ALTER TABLE postrider_outbox DROP KEY postrider_outbox_waiting, ENGINE = MyISAM")
			requireRefused(t, d.URL, "ENGINE = InnoDB")
			d.CreateTable(false)
		}
		d.Exec("ALTER TABLE postrider_outbox DROP COLUMN channels")
		requireRefused(t, d.URL, "give it the columns")
		d.CreateTable(false)
		d.Exec("REVOKE DELETE ON postrider_outbox FROM " + d.User)
		requireRefused(t, d.URL, "GRANT SELECT, DELETE")
		d.Exec("DROP TABLE postrider_outbox")
		requireRefused(t, d.URL, "postrider outbox schema --dialect "+string(d.Dialect))
	})
}

// survivesCrashes kills the platform's database before the relay starts, and again between a publish and its delete.
func survivesCrashes(t *testing.T, database *platform.Database, kill func(), start func(testing.TB)) {
	f := newFixture(t, database, rig.Options{})
	f.DB.SetMaxIdleConns(0)
	f.Commit(numbered(1))
	kill()
	r := f.start()
	require.True(t, r.Failing())
	start(t)
	f.AwaitDrained()
	testkit.Await(t, "the relay to be well", func() bool { return !r.Failing() })
	r.Stop()

	f.Commit(numbered(2))
	thaw := f.startFrozen()
	kill()
	thaw()
	testkit.Await(t, "the row to be published", func() bool { return len(f.stored()) == 2 })
	start(t)
	f.Commit(numbered(3))
	f.AwaitDrained()
	require.Equal(t, []int{1, 2, 3}, f.stored())
}

func TestTheRelaySurvivesCrashesOfPostgres(t *testing.T) {
	t.Parallel()
	server := testkit.NewPostgres(t, testkit.WithSetting("fsync", "off"), testkit.WithTLS(), testkit.WithPassword("superuser"))
	survivesCrashes(t, platform.OnPostgres(t, server.Database(t)), server.Kill, server.Start)
}

func TestTheRelaySurvivesCrashesOfMariaDB(t *testing.T) {
	t.Parallel()
	server, caFile := testkit.NewMariaDBWithTLS(t)
	database := platform.OnMariaDB(t, server)
	requireRefused(t, database.URL+"?ssl-mode=VERIFY_IDENTITY", "name the server's authority")
	database.Exec("ALTER USER " + database.User + " REQUIRE SSL")
	database.URL += "?ssl-mode=VERIFY_IDENTITY&ssl-ca=" + url.QueryEscape(caFile)
	survivesCrashes(t, database, server.Kill, server.Start)
}

func TestTheRelayLeavesConnectionsThatHaveGoneSilent(t *testing.T) {
	onBothDialects(t, func(t *testing.T, f *fixture) {
		var network *testkit.Relay
		network, f.URL = testkit.RelayDatabase(t, f.URL)
		f.start()
		network.Silence()
		f.Commit(numbered(1))
		f.AwaitDrained()
		require.Equal(t, []int{1}, f.stored())
	})
}

func TestTheRelayWorksThroughAPoolerInTransactionMode(t *testing.T) {
	t.Parallel()
	databaseURL := testkit.Database(t)
	f := newFixture(t, platform.OnPostgres(t, databaseURL), rig.Options{})
	f.URL = testkit.NewPgBouncer(t, databaseURL, testkit.TransactionPooling, "default_pool_size = 2").URL
	f.Commit(numbered(1))
	f.insertWith("data", "'broken'")
	f.start()
	r := f.start()
	f.Commit(numbered(2))
	f.AwaitDrained()
	require.Equal(t, []int{1, 2}, f.stored())
	status, err := r.Status(t.Context())
	require.NoError(t, err)
	require.Equal(t, relay.Status{Refused: 1}, status)
}

func TestTheRelayReachesMariaDBThroughItsSocket(t *testing.T) {
	t.Parallel()
	server := testkit.SharedMariaDB(t)
	f := newFixture(t, platform.OnMariaDB(t, server), rig.Options{})
	f.URL = testkit.URLAt(t, f.URL, testkit.FreeAddress(t)) + "?socket=" + url.QueryEscape(server.Socket())
	f.Commit(numbered(1))
	f.start()
	f.AwaitDrained()
	require.Equal(t, []int{1}, f.stored())
}

func TestTheTriggerNotifiesTheChannelThatTheRelayListensTo(t *testing.T) {
	t.Parallel()
	databaseURL := testkit.Database(t)
	f := newFixture(t, platform.OnPostgres(t, databaseURL), rig.Options{})
	f.CreateTable(true)
	f.start()
	var listen string
	testkit.Await(t, "the relay to listen", func() bool {
		const listeners = "SELECT query FROM pg_stat_activity WHERE datname = current_database() AND query LIKE 'LISTEN %'"
		return f.DB.QueryRow(listeners).Scan(&listen) == nil
	})
	conn, err := pgx.Connect(t.Context(), databaseURL)
	require.NoError(t, err)
	defer conn.Close(t.Context())
	_, err = conn.Exec(t.Context(), listen)
	require.NoError(t, err)

	f.Commit(numbered(1))
	_, err = conn.WaitForNotification(t.Context())
	require.NoError(t, err)
	f.AwaitDrained()
}
