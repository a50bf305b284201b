package relay_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/diagnosis"
	"github.com/postrider-dev/postrider/internal/relay"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/platform"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/outbox"
)

// awaitDown waits for the relay to fail, and requires that its status says why.
func (f *fixture) awaitDown(r *relay.Relay, words string) {
	f.t.Helper()
	testkit.Await(f.t, "the relay to fail", r.Failing)
	_, err := r.Status(f.t.Context())
	require.ErrorContains(f.t, err, words)
}

func (f *fixture) awaitWell(r *relay.Relay) {
	f.t.Helper()
	f.AwaitDrained()
	testkit.Await(f.t, "the relay to be well", func() bool { return !r.Failing() })
	_, err := r.Status(f.t.Context())
	require.NoError(f.t, err)
}

func TestRowLevelSecurityIsRefusedAtTheStartAndFailsTheRelayLater(t *testing.T) {
	t.Parallel()
	for name, pooled := range map[string]bool{"direct": false, "pooled": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := newFixture(t, platform.OnPostgres(t, testkit.Database(t)), rig.Options{})
			if pooled {
				f.URL = testkit.NewPgBouncer(t, f.URL, testkit.TransactionPooling).URL
			}
			r := f.start()
			f.Commit(numbered(1))
			f.awaitWell(r)

			f.Exec("ALTER TABLE postrider_outbox ENABLE ROW LEVEL SECURITY")
			f.awaitDown(r, "DISABLE ROW LEVEL SECURITY")
			requireRefused(t, f.URL, "BYPASSRLS")

			f.Commit(numbered(2))
			f.Exec("ALTER ROLE " + f.User + " BYPASSRLS")
			f.awaitWell(r)
			require.Equal(t, []int{1, 2}, f.stored())
		})
	}
}

func TestRowsThatAreNotDeletedFailTheRelay(t *testing.T) {
	t.Parallel()
	f := newFixture(t, platform.OnPostgres(t, testkit.Database(t)), rig.Options{})
	f.Exec("CREATE RULE keep AS ON DELETE TO postrider_outbox DO INSTEAD NOTHING")
	f.Commit(numbered(1))
	r := f.start()
	f.rig.Metrics.WatchOutbox(r)
	f.awaitDown(r, "deleting accepted rows: 1 of 1 still wait")
	require.Zero(t, f.rig.Metric("postrider_outbox_up"))

	f.Exec("DROP RULE keep ON postrider_outbox")
	f.awaitWell(r)
	require.Equal(t, []int{1}, f.stored())
}

func TestRowsThatAreNotMarkedFailTheRelay(t *testing.T) {
	onBothDialects(t, func(t *testing.T, f *fixture) {
		f.Exec(map[outbox.Dialect]string{
			outbox.Postgres: `CREATE FUNCTION keep() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN OLD; END';
				CREATE TRIGGER keep BEFORE UPDATE ON postrider_outbox FOR EACH ROW EXECUTE FUNCTION keep()`,
			outbox.MySQL: "CREATE TRIGGER keep BEFORE UPDATE ON postrider_outbox FOR EACH ROW SET NEW.error = NULL",
		}[f.Dialect])
		f.insertWith("data", "'broken'")
		f.awaitDown(f.start(), "marking refused rows: 1 of 1 still wait")
		require.Equal(t, 1, f.Count("error IS NULL"))
	})
}

func TestAListingThatFailsShowsAsDown(t *testing.T) {
	t.Parallel()
	f := newFixture(t, platform.OnPostgres(t, testkit.Database(t)), rig.Options{})
	// Only a statement that reads a row's source divides by zero.
	f.Commit(numbered(1))
	f.Exec(`ALTER TABLE postrider_outbox RENAME TO behind;
		ALTER TABLE behind DROP COLUMN source;
		CREATE VIEW postrider_outbox AS SELECT *, (1 / (id - id))::text AS source FROM behind;
		GRANT SELECT, DELETE, UPDATE (error) ON postrider_outbox TO ` + f.User)
	r := f.start()
	f.rig.Metrics.WatchOutbox(r)
	f.awaitDown(r, "listing rows")
	require.Zero(t, f.rig.Metric("postrider_outbox_up"))
	require.Equal(t, diagnosis.Fault, source(t, f.URL).Diagnose(t.Context())[0].Severity)
}
