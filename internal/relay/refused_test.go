package relay_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/diagnosis"
	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/platform"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/outbox"
)

// insertWith inserts a good row but for one column, whose value is SQL.
func (f *fixture) insertWith(column, value string) {
	f.t.Helper()
	row := map[string]string{"org_id": "'" + org + "'", "event_type": "'" + testkit.EventType + "'", "data": "'{}'", column: value}
	var columns, values []string
	for column, value := range row {
		columns = append(columns, column)
		values = append(values, value)
	}
	f.Exec(fmt.Sprintf("INSERT INTO postrider_outbox (%s) VALUES (%s)", strings.Join(columns, ", "), strings.Join(values, ", ")))
}

func (f *fixture) errorOf(id int) string {
	f.t.Helper()
	var reason string
	require.NoError(f.t, f.DB.QueryRow(fmt.Sprintf("SELECT error FROM postrider_outbox WHERE id = %d", id)).Scan(&reason))
	return reason
}

func TestABadRowStaysWithItsReasonAndHoldsUpNoOther(t *testing.T) {
	onBothDialects(t, func(t *testing.T, f *fixture) {
		f.rig.Post("events", testkit.Event(`{"n":-1}`, `"org_id":"cus_8841","event_id":"taken"`)).Is(http.StatusAccepted)
		badTime := map[outbox.Dialect]string{outbox.Postgres: "'infinity'", outbox.MySQL: "now()"}[f.Dialect]
		cases := []struct{ column, value, reason string }{
			{"data", `'{"a":'`, "data is not valid JSON at line 1, byte 5"},
			{"data", `'{}, "org_id": "other"'`, "data is not valid JSON at line 1, byte 3"},
			{"data", `''`, "data is not valid JSON"},
			{"data", `'"text"'`, "data: must be a JSON object or array"},
			{"data", `concat(repeat('[', 129), repeat(']', 129))`, "data: is nested too deeply; the limit is 128 levels"},
			{"data", `concat('["', repeat('x', 3000000), '"]')`, "data: is 3000004 bytes long; the limit is 1048576 (1 MiB)"},
			{"org_id", `'cus_unknown'`, "org_id: names no organization"},
			{"org_id", `''`, "org_id: is empty"},
			{"org_id", `'undefined'`, `org_id: is "undefined"`},
			{"event_type", `''`, "event_type: is required"},
			{"event_type", `repeat('😀', 200)`, "event_type: "},
			{"event_id", `'taken'`, "event_id: was published before with other content"},
			{"event_id", `''`, "event_id: is empty"},
			{"ordering_key", `repeat('k', 256)`, "ordering_key: is 256 bytes long; the limit is 255"},
			{"source", `repeat('s', 65535)`, "the columns beside data have 65"},
			{"channels", `'{eu,us}'`, "channels: must be a list of strings"},
			{"timestamp", badTime, "timestamp: must be a time with its offset"},
			{"deliver_at", `'2999-01-01T00:00:00Z'`, "deliver_at: may be at most 90 days ahead"},
		}
		want := []int{-1}
		for i, c := range cases {
			f.insertWith(c.column, c.value)
			f.Commit(numbered(i))
			want = append(want, i)
		}
		f.start()
		f.AwaitDrained()
		require.Equal(t, want, f.stored())
		require.Equal(t, len(cases), f.Count("true"))
		for i, c := range cases {
			assert.Contains(t, f.errorOf(2*i+1), c.reason)
		}
	})
}

func TestARowThatRepeatsAnEventIsAccepted(t *testing.T) {
	onBothDialects(t, func(t *testing.T, f *fixture) {
		first := numbered(1)
		first.Ref = "evt_1"
		other := numbered(2)
		other.Ref = "evt_1"
		f.Commit(first, first, other, first)
		f.start()
		f.AwaitDrained()
		require.Equal(t, []int{1}, f.stored())
		require.Equal(t, 1, f.Count("true"))
		require.Contains(t, f.errorOf(3), "other content")
	})
}

func TestARefusalThatIsTheBatchsIsNoRowsError(t *testing.T) {
	t.Parallel()
	f := newFixture(t, platform.OnPostgres(t, testkit.Database(t)), rig.Options{})
	f.Commit(numbered(1), numbered(2), numbered(3), numbered(4), numbered(5))
	f.startWith(ingesterFunc(func(ctx context.Context, request ingest.Request) ([]ingest.Receipt, error) {
		if len(request.Events) > 2 {
			return nil, &ingest.RefusedError{Index: 2, Kind: ingest.TooLarge, Reason: "makes too many deliveries"}
		}
		return f.rig.Ingester.Publish(ctx, request)
	}))
	f.AwaitDrained()
	require.Equal(t, []int{1, 2, 3, 4, 5}, f.stored())
}

func TestLateAndRefusedRowsShowUntilTheyAreAccepted(t *testing.T) {
	onBothDialects(t, func(t *testing.T, f *fixture) {
		diagnose := func() diagnosis.Finding {
			findings := source(t, f.URL).Diagnose(t.Context())
			require.Len(t, findings, 1)
			return findings[0]
		}
		f.insertWith("org_id", "'cus_later'")
		require.Equal(t, diagnosis.OK, diagnose().Severity)
		f.Exec("UPDATE postrider_outbox SET created_at = created_at - INTERVAL '10' MINUTE")
		require.Contains(t, diagnose().Message, "waiting rows: 1, the oldest for 1")

		r := f.start()
		f.rig.Metrics.WatchOutbox(r)
		f.AwaitDrained()
		finding := diagnose()
		require.Equal(t, diagnosis.Fault, finding.Severity)
		require.Contains(t, finding.Message, "refused rows: 1; the first, with the id 1, for this: org_id: names no organization")
		require.EqualValues(t, 1, f.rig.Metric("postrider_outbox_up"))
		require.EqualValues(t, 1, f.rig.Metric("postrider_outbox_refused_rows"))
		require.Zero(t, f.rig.Metric("postrider_outbox_oldest_row_seconds"))

		_, err := f.DB.Exec("UPDATE postrider_outbox SET error = ''")
		require.Error(t, err, "an empty error would look cleared, and not be")
		f.rig.NewOrg(`"external_id":"cus_later"`)
		f.Exec("UPDATE postrider_outbox SET error = NULL")
		f.AwaitDrained()
		require.Len(t, f.stored(), 1)
		require.Equal(t, diagnosis.OK, diagnose().Severity)
	})
}

func TestTheMetricsShowRowsThatWait(t *testing.T) {
	onBothDialects(t, func(t *testing.T, f *fixture) {
		f.Commit(numbered(1), numbered(2))
		f.Exec("UPDATE postrider_outbox SET created_at = created_at - INTERVAL '1' HOUR WHERE id = 1")
		f.rig.Metrics.WatchOutbox(f.startWith(ingesterFunc(func(context.Context, ingest.Request) ([]ingest.Receipt, error) {
			return nil, ingest.ErrBusy
		})))
		require.EqualValues(t, 2, f.rig.Metric("postrider_outbox_waiting_rows"))
		require.InDelta(t, time.Hour.Seconds(), f.rig.Metric("postrider_outbox_oldest_row_seconds"), 600)

		f.Exec("REVOKE DELETE ON postrider_outbox FROM " + f.User)
		require.Zero(t, f.rig.Metric("postrider_outbox_up"))
		_, found := f.rig.LookupMetric("postrider_outbox_waiting_rows")
		require.False(t, found)
	})
}

func TestPostgresOfAnyEncodingGivesUTF8OrARefusal(t *testing.T) {
	t.Parallel()
	server := testkit.NewPostgres(t, testkit.WithSetting("fsync", "off"))
	// In both, the one byte E9 is the text of the second row. In Latin-1 that is an é.
	for encoding, refused := range map[string]int{"latin1": 1, "sql_ascii": 2} {
		require.NoError(t, testkit.Exec(server.URL("postgres"), fmt.Sprintf("CREATE DATABASE %[1]s ENCODING %[1]s TEMPLATE template0", encoding)))
		f := newFixture(t, platform.OnPostgres(t, server.URL(encoding)), rig.Options{})
		f.insertWith("data", `E'\xe9'`)
		f.insertWith("data", `E'["\xe9"]'`)
		f.Commit(numbered(1))
		f.start()
		f.AwaitDrained()
		require.Equal(t, refused, f.Count("true"), encoding)
		require.Len(t, f.stored(), 3-refused, encoding)
		if encoding == "latin1" {
			require.Contains(t, f.owner.Get("events/"+f.owner.Get("events").Text("data.1.id")).Body, `["é"]`)
		}
	}
}
