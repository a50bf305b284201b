package outbox_test

import (
	"encoding/json"
	"errors"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
	"gorm.io/driver/postgres"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/client"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/platform"
	"github.com/postrider-dev/postrider/outbox"
)

func TestMain(m *testing.M) { testkit.Main(m) }

var (
	paid = client.Event{
		OrgRef: "cus_8841", Type: "invoice.paid", Data: json.RawMessage(`{"id": "inv_77"}`),
		ID: uuid.MustParse("0198c5a2-7b1e-7c3d-9a4f-2e6b8d0c1f35"), Timestamp: time.Date(2026, 1, 5, 9, 0, 0, 0, time.FixedZone("", 3600)),
	}
	errDeclined = errors.New("declined")
)

const isPaid = `org_id = 'cus_8841' AND event_type = 'invoice.paid' AND data = '{"id": "inv_77"}' AND channels IS NULL AND deliver_at IS NULL
	AND event_id = '0198c5a2-7b1e-7c3d-9a4f-2e6b8d0c1f35' AND timestamp = '2026-01-05T08:00:00Z'`

func TestRowsShareTheFateOfATransactionOfDatabaseSQL(t *testing.T) {
	platform.OnBothDialects(t, func(t *testing.T, d *platform.Database) {
		require.NoError(t, d.Begin(paid).Rollback())
		d.Commit(paid, paid)
		require.ErrorIs(t, outbox.Insert(t.Context(), d.DB, d.Dialect, paid), outbox.ErrNoTransaction)
		require.Equal(t, 2, d.Count(isPaid))
	})
}

func TestRowsShareTheFateOfATransactionOfPgx(t *testing.T) {
	t.Parallel()
	url := testkit.Database(t)
	d := platform.OnPostgres(t, url)
	conn, err := pgx.Connect(t.Context(), url)
	require.NoError(t, err)
	defer conn.Close(t.Context())
	for _, outcome := range []error{nil, errDeclined} {
		err := pgx.BeginFunc(t.Context(), conn, func(tx pgx.Tx) error {
			require.NoError(t, outbox.InsertPgx(t.Context(), tx, paid))
			return outcome
		})
		require.ErrorIs(t, err, outcome)
	}
	require.Equal(t, 1, d.Count(isPaid))
}

func TestRowsShareTheFateOfATransactionOfGORM(t *testing.T) {
	t.Parallel()
	for _, prepare := range []bool{false, true} {
		d := platform.OnPostgres(t, testkit.Database(t))
		orm, err := gorm.Open(postgres.New(postgres.Config{Conn: d.DB}), &gorm.Config{PrepareStmt: prepare})
		require.NoError(t, err)
		for _, outcome := range []error{nil, errDeclined} {
			err := orm.Transaction(func(tx *gorm.DB) error {
				require.NoError(t, outbox.Insert(t.Context(), tx.Statement.ConnPool, outbox.Postgres, paid))
				return outcome
			})
			require.ErrorIs(t, err, outcome)
		}
		require.ErrorIs(t, outbox.Insert(t.Context(), orm.Statement.ConnPool, outbox.Postgres, paid), outbox.ErrNoTransaction)
		require.Equal(t, 1, d.Count(isPaid))
	}
}

func TestAProgramsOwnMistakesAreNotInserted(t *testing.T) {
	t.Parallel()
	d := platform.OnPostgres(t, testkit.Database(t))
	tx := d.Begin()
	for words, spoil := range map[string]func(*client.Event){
		"names no organization":      func(e *client.Event) { e.OrgRef = "" },
		"OrgID and OrgRef: both are": func(e *client.Event) { e.OrgID = uuid.New() },
		"ID and Ref: both are":       func(e *client.Event) { e.Ref = "evt_1" },
		"Type is empty":              func(e *client.Event) { e.Type = "" },
		"Data is not valid JSON":     func(e *client.Event) { e.Data = nil },
	} {
		event := paid
		spoil(&event)
		require.ErrorContains(t, outbox.Insert(t.Context(), tx, outbox.Postgres, event), words)
	}
	require.ErrorContains(t, outbox.Insert(t.Context(), tx, "sqlite", paid), "neither postgres nor mysql")
	require.NoError(t, tx.Commit())
	require.Zero(t, d.Count("true"))
}

func TestThePackageImportsNoDriver(t *testing.T) {
	t.Parallel()
	out, err := exec.CommandContext(t.Context(), "go", "list", "-deps", "-f", "{{if not .Standard}}{{.ImportPath}}{{end}}", ".").Output()
	require.NoError(t, err)
	const ours = "github.com/postrider-dev/postrider/"
	require.ElementsMatch(t, []string{"github.com/google/uuid", ours + "client", ours + "outbox"}, strings.Fields(string(out)))
}
