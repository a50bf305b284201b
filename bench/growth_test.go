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

	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/db/sqlitedb"
	"github.com/postrider-dev/postrider/internal/testkit"
)

// The stored past is made in SQL, which is far quicker than delivering it. One organization
// has half of the deliveries, over 10 endpoints; one delivery in 100 is exhausted, and one in 1,000 of a rare type.
const (
	numbers = `WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < {count}) `

	seedOrgs = numbers + `INSERT INTO organizations SELECT {org:i}, {org:i}, 'Seeded', NULL, false, false, {then}, {then} FROM n`

	seedEndpoints = numbers + `INSERT INTO endpoints (id, org_id, url, name, description, enabled, disabled_reason, format, hidden, filter_expr,
	transform_expr, rate_limit, max_concurrency, ordered, sealed, key_id, failing_deliveries, unreported_disable, unreported_exhausted, created_at, updated_at)
SELECT {endpoint:i}, {org:i / 10}, url, '', '', true, '', format, false, '', '', 0, 16, false, sealed, key_id, 0, false, 0, {then}, {then}
FROM n, (SELECT * FROM endpoints LIMIT 1) AS model`

	past = numbers + `, past(i, endpoint, kind) AS (SELECT i, CASE WHEN i % 2 = 0 THEN i / 2 % 10 ELSE i / 2 % {endpoints} END,
	CASE WHEN i % 1000 = 0 THEN 'shares.issued' ELSE 'kyc.session.approved' END FROM n) `

	seedEvents = past + `INSERT INTO events (seq, id, org_id, type, source, entity_type, entity_id, occurred_at, ordering_key, filtered, hidden, test,
	batch_size, trace_parent, created_at, data)
SELECT {event:i}, {event:i}, {org:endpoint / 10}, kind, '', '', '', {then}, '', '', false, false, 0, '', {then}, '{}' FROM past`

	seedDeliveries = past + `INSERT INTO deliveries (id, org_id, endpoint_id, event_seq, event_id, event_type, hidden, status, step, attempt_count,
	last_error, ordering_key, created_at)
SELECT {delivery:i}, {org:endpoint / 10}, {endpoint:endpoint}, {event:i}, {event:i}, kind, false,
	CASE WHEN i % 200 < 2 THEN 'exhausted' ELSE 'success' END, 1, 1, '', '', {then} FROM past`

	seedAttempts = `INSERT INTO attempts (id, delivery_id, number, endpoint_id, attempt_key, triggered_by, duration_ms, attempted_at, success, url, error, response_body)
SELECT id, id, 1, endpoint_id, 'step-0', 'scheduled', 20, created_at, status = 'success', '', '', '' FROM deliveries WHERE created_at = {then}`
)

// Seeded ids are version 7 UUIDs, a millisecond apart from seedEpoch on, with the kind of row at their end.
const seedEpoch = 0x019400000000

var seedKinds = map[string]int{"org": 1, "endpoint": 2, "event": 3, "delivery": 4}

func seededID(kind string, i int) string {
	return fmt.Sprintf("%08x-%04x-7000-8000-%012d", (seedEpoch+i)>>16, (seedEpoch+i)&0xffff, seedKinds[kind])
}

var idPlaceholder = regexp.MustCompile(`\{(\w+):([^}]+)\}`)

func seed(b *testing.B, s *server, deliveries, endpoints int) {
	// Synced, or the server's commits would wait for the disk behind the seeded pages.
	db := sqlitedb.Open(filepath.Join(s.DataDir, "postrider.db"), url.Values{"_pragma": {"synchronous(full)", "cache_size(-1000000)"}})
	id, then := `printf('%%08x-%%04x-7000-8000-%012[3]d', (%[1]d + %[2]s) >> 16, (%[1]d + %[2]s) & 65535)`, `'2025-01-01 00:00:00+00:00'`
	if s.postgres != nil {
		var err error
		db, err = sql.Open("pgx", s.databaseURL)
		require.NoError(b, err)
		id, then = `(lpad(to_hex(%[1]d + %[2]s), 12, '0') || '70008000%012[3]d')::uuid`, then+"::timestamptz"
	}
	defer db.Close()
	run := func(statement string, count int) {
		statement = idPlaceholder.ReplaceAllStringFunc(statement, func(match string) string {
			part := idPlaceholder.FindStringSubmatch(match)
			return fmt.Sprintf(id, seedEpoch, part[2], seedKinds[part[1]])
		})
		_, err := db.Exec(strings.NewReplacer("{count}", fmt.Sprint(count), "{endpoints}", fmt.Sprint(endpoints), "{then}", then).Replace(statement))
		require.NoError(b, err)
	}
	run(seedOrgs, endpoints/10)
	run(seedEndpoints, endpoints)
	run(seedEvents, deliveries)
	run(seedDeliveries, deliveries)
	run(seedAttempts, 0)
	if s.postgres != nil {
		run("VACUUM ANALYZE", 0) // as autovacuum would have by now
		run("CHECKPOINT", 0)
	}
}

// grown is a server with a stored past, as its busiest organization sees it.
type grown struct {
	*server
	owner testkit.API
	// middle is when half of the deliveries had been made.
	middle string
}

func grow(b *testing.B, m machine, deliveries, endpoints int) grown {
	server := m.serve(b, "--max-endpoints=0")
	server.Register(newSink(b).url) // the model of the seeded endpoints
	server.Stop()
	seed(b, server, deliveries, endpoints)
	owner := server.Up().With("X-Org-Id", seededID("org", 0))
	m.drained(server.PID())
	return grown{server, owner, time.UnixMilli(int64(seedEpoch + deliveries/2)).UTC().Format(time.RFC3339)}
}

func BenchmarkGrowth(b *testing.B) {
	onBothDatabases(b, func(b *testing.B, m machine) {
		other := m
		if m.postgres != nil {
			other = machine{testkit.NewPostgres(b)}
		}
		small, large := grow(b, m, 100_000, 1000), grow(b, other, 1_000_000, 10_000)

		// The two sizes take turns, so that the machine's noise falls on both alike.
		compare := func(what string, turns int, measure func(grown) []time.Duration) {
			var before, after []time.Duration
			for range turns {
				before, after = append(before, measure(small)...), append(after, measure(large)...)
			}
			was, is := percentile(before, 50), percentile(after, 50)
			report(b, what, "%.2f ms, then %.2f ms with ten times as much (%.2f x)", was, is, is/was)
		}
		timed := func(what string, request func(grown)) {
			compare(what, 101, func(g grown) []time.Duration {
				began := time.Now()
				request(g)
				return []time.Duration{time.Since(began)}
			})
		}
		endpoint := "endpoint_id=" + seededID("endpoint", 0)
		for _, filter := range []string{
			"", endpoint, "status=exhausted", "status=failed", "status=exhausted,cancelled", "event_type=shares.issued",
			"event_id=" + seededID("event", 5000), "since=MIDDLE", "until=MIDDLE", endpoint + "&status=exhausted", endpoint + "&event_type=shares.issued",
		} {
			name := regexp.MustCompile(`=\d[^&]*`).ReplaceAllString(filter, "")
			timed("list "+name, func(g grown) { g.owner.Get("deliveries?" + strings.ReplaceAll(filter, "MIDDLE", g.middle)) })
		}
		timed("list events", func(g grown) { g.owner.Get("events") })
		timed("publish", func(g grown) { g.owner.Publish(data(0)) })

		receiver := newSink(b)
		receiver.register(small.owner)
		receiver.register(large.owner)
		compare("publish, dispatch and deliver", 4, func(g grown) []time.Duration {
			return receiver.delays(b, delaySamples/10, publisher(b, g.API, 1, seededID("org", 0)))
		})
	})
}
