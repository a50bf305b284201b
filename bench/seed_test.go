package bench

import (
	"database/sql"
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/db/sqlitedb"
	"github.com/postrider-dev/postrider/internal/keyring"
	"github.com/postrider-dev/postrider/internal/testkit"
)

// The stored past is made in SQL, which is far quicker than delivering it. It is spread over 20 hours. One
// organization has half of the deliveries, over its first endpoints; one delivery in 100 is exhausted, and one in 1,000 of a rare type.
// Every event has an own id and an entity. An invoice has up to four events, and one wallet has all those of the rare type.
const (
	numbers = `WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < {count}) `

	seedOrgs = numbers + `INSERT INTO organizations (id, seq, name, is_default, erasing, created_at, updated_at)
SELECT {org:i}, {org:i}, 'Seeded', false, false, {then}, {then} FROM n`

	seedEndpoints = numbers + `INSERT INTO endpoints (id, org_id, url, name, description, enabled, disabled_reason, format, hidden, filter_expr,
	transform_expr, rate_limit, max_concurrency, ordered, sealed, key_id, failing_deliveries, unreported_disable, unreported_exhausted, created_at, updated_at)
SELECT {endpoint:i}, {org:i / 10}, 'http://127.0.0.1:1/', '', '', true, '', format, false, '', '', 0, 16, false, sealed, key_id, 0, false, 0, {then}, {then}
FROM n, (SELECT * FROM endpoints LIMIT 1) AS model`

	past = numbers + `, past(i, endpoint, kind) AS (SELECT i, CASE WHEN i % 2 = 0 THEN i / 2 % {busy} ELSE i / 2 % {endpoints} END,
	CASE WHEN i % 1000 = 0 THEN 'shares.issued' ELSE 'kyc.session.approved' END FROM n) `

	seedEvents = past + `INSERT INTO events (seq, id, external_id, org_id, type, source, entity_type, entity_id, occurred_at, ordering_key, filtered, hidden, test,
	batch_size, trace_parent, created_at, data)
SELECT {seq:i * {gap}}, {event:i * {gap}}, 'evt_' || i, {org:endpoint / 10}, kind, '', '', CASE WHEN i % 1000 = 0 THEN 'wallet' ELSE 'inv_' || (i / 4) END,
	{then}, '', '', false, false, 0, '', {then}, '{}' FROM past`

	seedDeliveries = past + `INSERT INTO deliveries (id, org_id, endpoint_id, event_seq, event_id, event_type, hidden, status, step, attempt_count,
	last_error, ordering_key, created_at)
SELECT {delivery:i * {gap}}, {org:endpoint / 10}, {endpoint:endpoint}, {seq:i * {gap}}, {event:i * {gap}}, kind, false,
	CASE WHEN i % 200 < 2 THEN 'exhausted' ELSE 'success' END, 1, 1, '', '', {time} FROM past`

	seedAttempts = past + `INSERT INTO attempts (id, delivery_id, number, endpoint_id, attempt_key, triggered_by, duration_ms, attempted_at, success, url, error, response_body)
SELECT {delivery:i * {gap}}, {delivery:i * {gap}}, 1, {endpoint:endpoint}, 'step-0', 'scheduled', 20 + i % 37, {time}, i % 200 >= 2, '', '', '' FROM past`

	// As after an upgrade, the server builds the roll-ups itself.
	seedRebuilds = `INSERT INTO rollup_rebuilds SELECT id, 0, 0 FROM endpoints WHERE created_at = {then} AND id < {endpoint:{busy}}`
)

const seedSpan = 20 * time.Hour

// Seeded ids are version 7 UUIDs, from seedEpoch in Unix milliseconds on, with the kind of row at their end.
var seedEpoch = int(time.Now().Add(-seedSpan - time.Hour).UnixMilli())

// size is how much to seed. busy is how many endpoints the busy organization's deliveries go to.
type size struct{ deliveries, endpoints, busy int }

// gap is the milliseconds from one event to the next.
func (s size) gap() int { return int(seedSpan.Milliseconds()) / s.deliveries }

var seedKinds = map[string]int{"org": 1, "endpoint": 2, "seq": 3, "delivery": 4, "event": 5}

func seededID(kind string, i int) string {
	return fmt.Sprintf("%08x-%04x-7000-8000-%012d", (seedEpoch+i)>>16, (seedEpoch+i)&0xffff, seedKinds[kind])
}

var idPlaceholder = regexp.MustCompile(`\{(\w+):([^}]+)\}`)

func (s *server) openDatabase(b *testing.B) *sql.DB {
	if s.postgres == nil {
		// Synced, or the server's commits would wait for the disk behind the seeded pages.
		return sqlitedb.Open(filepath.Join(s.DataDir, "postrider.db"), url.Values{"_pragma": {"synchronous(full)", "cache_size(-1000000)", "busy_timeout(10000)"}})
	}
	conns, err := sql.Open("pgx", s.databaseURL)
	require.NoError(b, err)
	return conns
}

func awaitRollUps(b *testing.B, s *server) {
	conns := s.openDatabase(b)
	defer conns.Close()
	testkit.AwaitFor(b, 10*time.Minute, "the roll-ups", func() bool {
		var left int
		require.NoError(b, conns.QueryRow("SELECT (SELECT COUNT(*) FROM rollups WHERE stale) + (SELECT COUNT(*) FROM rollup_rebuilds WHERE due_at = 0)").Scan(&left))
		return left == 0
	})
}

func seed(b *testing.B, s *server, wanted size) {
	conns := s.openDatabase(b)
	id, then := `printf('%%08x-%%04x-7000-8000-%012[3]d', (%[1]d + %[2]s) >> 16, (%[1]d + %[2]s) & 65535)`, `'2025-01-01 00:00:00+00:00'`
	at := `strftime('%Y-%m-%d %H:%M:%f+00:00', ({epoch} + i * {gap}) / 1000.0, 'unixepoch')`
	if s.postgres != nil {
		id, then = `(lpad(to_hex(%[1]d + %[2]s), 12, '0') || '70008000%012[3]d')::uuid`, then+"::timestamptz"
		at = `to_timestamp(({epoch} + i * {gap}) / 1000.0)`
	}
	defer conns.Close()
	run := func(statement string, count int) {
		statement = strings.NewReplacer(
			"{count}", fmt.Sprint(count), "{endpoints}", fmt.Sprint(wanted.endpoints), "{busy}", fmt.Sprint(wanted.busy), "{then}", then,
			"{epoch}", fmt.Sprint(seedEpoch), "{gap}", fmt.Sprint(wanted.gap()),
		).Replace(strings.ReplaceAll(statement, "{time}", at))
		statement = idPlaceholder.ReplaceAllStringFunc(statement, func(match string) string {
			part := idPlaceholder.FindStringSubmatch(match)
			return fmt.Sprintf(id, seedEpoch, part[2], seedKinds[part[1]])
		})
		_, err := conns.Exec(statement)
		require.NoError(b, err)
	}
	run(seedOrgs, max(wanted.endpoints/10, 1))
	run(seedEndpoints, wanted.endpoints)
	// Credentials are bound to their endpoint, so the first, whose pages are read, gets its own.
	keys, err := keyring.New(testkit.EncryptionKey)
	require.NoError(b, err)
	first := uuid.MustParse(seededID("endpoint", 0))
	_, err = conns.Exec("UPDATE endpoints SET sealed = $1 WHERE id = $2", keys.Seal([]byte(`{"secrets":[{"value":"seeded"}]}`), first[:]), first)
	require.NoError(b, err)
	run(seedEvents, wanted.deliveries)
	run(seedDeliveries, wanted.deliveries)
	run(seedAttempts, wanted.deliveries)
	run(seedRebuilds, 0)
	if s.postgres != nil {
		run("VACUUM ANALYZE", 0) // as autovacuum would have by now
		run("CHECKPOINT", 0)
	}
}
