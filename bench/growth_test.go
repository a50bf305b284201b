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

	"github.com/postrider-dev/postrider/internal/sqlitedb"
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
	db := sqlitedb.Open(filepath.Join(s.DataDir, "postrider.db"), url.Values{"_pragma": {"synchronous(off)", "cache_size(-1000000)"}})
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

type timing struct {
	what string
	ms   float64
}

func measureGrown(b *testing.B, m machine, deliveries, endpoints int) (timings []timing) {
	server, receiver := m.serve(b, "--max-endpoints=0"), newSink(b)
	defer server.Kill()
	server.Register(receiver.url) // the model of the seeded endpoints
	server.Stop()
	seed(b, server, deliveries, endpoints)
	org := seededID("org", 0)
	owner := server.Up().With("X-Org-Id", org)
	m.drained(server.PID())

	median := func(what string, request func()) {
		spans := make([]time.Duration, 101)
		for i := range spans {
			began := time.Now()
			request()
			spans[i] = time.Since(began)
		}
		timings = append(timings, timing{what, percentile(spans, 50)})
	}
	middle := time.UnixMilli(int64(seedEpoch + deliveries/2)).UTC().Format(time.RFC3339)
	endpoint := "endpoint_id=" + seededID("endpoint", 0)
	for _, filter := range []string{
		"", endpoint, "status=exhausted", "status=failed", "status=exhausted,cancelled", "event_type=shares.issued",
		"event_id=" + seededID("event", 5000), "since=" + middle, "until=" + middle, endpoint + "&status=exhausted", endpoint + "&event_type=shares.issued",
	} {
		name := regexp.MustCompile(`=\d[^&]*`).ReplaceAllString(filter, "")
		median("list "+name, func() { owner.Get("deliveries?" + filter) })
	}
	median("list events", func() { owner.Get("events") })
	median("publish", func() { owner.Publish(data(0)) })

	receiver.register(owner)
	delays := receiver.delays(b, delaySamples/3, publisher(b, server.API, 1, org))
	return append(timings, timing{"publish, dispatch and deliver", percentile(delays, 50)})
}

func BenchmarkGrowth(b *testing.B) {
	onBothDatabases(b, func(b *testing.B, m machine) {
		small, large := measureGrown(b, m, 100_000, 1000), measureGrown(b, m, 1_000_000, 10_000)
		for i, at := range large {
			report(b, at.what, "%.2f ms, then %.2f ms with ten times as much (%.2f x)", small[i].ms, at.ms, at.ms/small[i].ms)
		}
	})
}
