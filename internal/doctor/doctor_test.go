package doctor_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/diagnosis"
	"github.com/postrider-dev/postrider/internal/doctor"
	"github.com/postrider-dev/postrider/internal/keyring"
	"github.com/postrider-dev/postrider/internal/leftover"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func TestMain(m *testing.M) { testkit.Main(m) }

// examine runs the doctor on a rig's database, with a clock that is ahead, and returns the findings of one check.
func examine(t *testing.T, r *rig.Rig, ahead time.Duration, check diagnosis.Check, keys ...string) doctor.Report {
	config := doctor.Config{
		Database:      db.Config{URL: r.Options.DatabaseURL, SQLiteFile: r.Options.SQLiteFile, Now: func() time.Time { return time.Now().Add(ahead) }},
		EncryptionKey: keys[0], DecryptionKeys: keys[1:], Profile: r.Service.Profile(),
		CheckTemporal: func(_ context.Context, installation uuid.UUID) []diagnosis.Finding {
			require.Equal(t, r.Service.DefaultOrg(), installation)
			return nil
		},
	}
	return slices.DeleteFunc(doctor.Run(t.Context(), config), func(f diagnosis.Finding) bool { return f.Check != check })
}

func requireOne(t *testing.T, report doctor.Report, severity diagnosis.Severity, words string) {
	t.Helper()
	require.Len(t, report, 1)
	require.Equal(t, severity, report[0].Severity, "%v", report)
	require.Contains(t, report[0].Message+" "+report[0].Fix, words)
	require.Equal(t, severity == diagnosis.Fault, report.Err() != nil)
}

func TestKeysAreCheckedWithoutChangingAnything(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(rig.Nowhere)
		other := keyring.NewKey()
		requireOne(t, examine(t, r, 0, diagnosis.Keys, ""), diagnosis.Fault, "no encryption key")
		requireOne(t, examine(t, r, 0, diagnosis.Keys, "short"), diagnosis.Fault, "32 bytes")
		requireOne(t, examine(t, r, 0, diagnosis.Keys, other), diagnosis.Fault, "give the right key")
		requireOne(t, examine(t, r, 0, diagnosis.Keys, other, testkit.EncryptionKey), diagnosis.Warning, "keys reseal")
		requireOne(t, examine(t, r, 0, diagnosis.Keys, testkit.EncryptionKey), diagnosis.OK, "opens the database")
	})
}

func TestAnotherProfilesTypesAreAWarning(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{Profile: "standard"}, func(t *testing.T, r *rig.Rig) {
		requireOne(t, examine(t, r, 0, leftover.Check, testkit.EncryptionKey), diagnosis.OK, "standard")
		other, err := profile.Load("custody")
		require.NoError(t, err)
		require.NoError(t, r.Store.SeedCatalog(t.Context(), other.Catalog))
		requireOne(t, examine(t, r, 0, leftover.Check, testkit.EncryptionKey), diagnosis.Warning, "postrider profile prune custody")
	})
}

func TestAStallIsAFaultAndABacklogAWarning(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	overdue := func(ahead time.Duration) doctor.Report {
		return examine(t, r, ahead, diagnosis.Overdue, testkit.EncryptionKey)
	}
	receiver := testkit.NewReceiver(t, 200)
	endpoint := r.Register(receiver.URL)
	first, second := r.Publish(`{}`), r.Publish(`{}`)
	requireOne(t, overdue(-time.Hour), diagnosis.OK, "nothing")
	requireOne(t, overdue(time.Hour), diagnosis.Fault, "queued deliveries: 2 due")

	r.Skip(2 * time.Hour)
	r.Attempt(first)
	requireOne(t, overdue(time.Hour), diagnosis.Warning, endpoint.ID+", which is being sent to")

	receiver.Answer(500)
	r.Attempt(second)
	requireOne(t, overdue(time.Hour), diagnosis.OK, "nothing")
	requireOne(t, overdue(3*time.Hour), diagnosis.Fault, "retries: 1 due")
}
