package bench

import (
	"flag"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/platform"
)

var (
	outboxRows = flag.Int("outbox-rows", 100_000, "the rows in the backlog of BenchmarkOutbox")
	outboxSpan = flag.Duration("outbox-span", 10*time.Second, "how long BenchmarkOutbox measures a rate or a delay; idling takes three times that")
)

const insertRow = "INSERT INTO postrider_outbox (org_id, event_type, data) VALUES ($1, '" + testkit.EventType + "', $2)"

var triggerNames = map[bool]string{false: "polling", true: "with NOTIFY"}

// outboxRun has the platform's database beside Postrider's, in one Postgres.
type outboxRun struct {
	*testing.B
	machine
	outbox *platform.Database
}

func BenchmarkOutbox(b *testing.B) {
	parts := []struct {
		name string
		run  func(outboxRun)
	}{{"delay", outboxRun.delay}, {"backlog", outboxRun.backlog}, {"idle", outboxRun.idle}, {"writers", outboxRun.writers}}
	for _, part := range parts {
		b.Run(part.name, func(b *testing.B) {
			postgres := testkit.NewPostgres(b)
			outbox := platform.OnPostgres(b, postgres.Database(b))
			outbox.DB.SetMaxIdleConns(publishers)
			part.run(outboxRun{B: b, machine: machine{postgres}, outbox: outbox})
		})
	}
}

// start returns a server with one endpoint.
func (r outboxRun) start(args ...string) (*server, *sink, string) {
	return (&speed{B: r.B, machine: r.machine}).start(args...)
}

// delay includes the INSERT and its commit.
func (r outboxRun) delay() {
	for _, notify := range []bool{false, true} {
		r.outbox.CreateTable(notify)
		server, receiver, org := r.start("--outbox-url", r.outbox.URL)
		insert := func(n int) error {
			_, err := r.outbox.DB.Exec(insertRow, org, data(n))
			return err
		}
		delays := receiver.delays(r.B, int(30*outboxSpan.Seconds()), func() sender { return insert })
		report(r.B, "delay at 30/s, "+triggerNames[notify], "median %.1f ms, p99 %.1f ms", percentile(delays, 50), percentile(delays, 99))
		server.Kill()
	}
}

// batchRoute returns the rate at which it takes events. Only those with ids are safe to repeat, as a row is.
func (r outboxRun) batchRoute(withIDs bool) float64 {
	server, receiver, org := r.start()
	defer server.Kill()
	what := "the batch route"
	if withIDs {
		server.Do("PATCH", "orgs/"+org, `{"external_id":"`+ownOrg+`"}`).Is(200)
		org = ownOrg
		what += " with ids"
	}
	took := receiver.flood(r.B, *outboxRows, floodSize, publisher(r.B, server.API, floodSize, org))
	rate := float64(*outboxRows) / took.Seconds()
	report(r.B, fmt.Sprintf("%s, %d events", what, *outboxRows), "%.0f/s, peak %.0f MB", rate, server.PeakMB())
	return rate
}

func (r outboxRun) backlog() {
	route := r.batchRoute(false)
	withIDs := r.batchRoute(true)
	for _, n := range []int{*outboxRows / 10, *outboxRows} {
		r.outbox.CreateTable(false)
		server, receiver, org := r.start("--outbox-url", r.outbox.URL)
		before, after, _ := strings.Cut(data(0), strings.Repeat("0", digits))
		r.outbox.Exec(fmt.Sprintf(`INSERT INTO postrider_outbox (org_id, event_type, data)
			SELECT '%s', '%s', '%s' || lpad(n::text, %d, '0') || '%s' FROM generate_series(%d, %d) AS n`,
			org, testkit.EventType, before, digits, after, receiver.take(n), n-1))
		began := time.Now()
		server.profile(r.B, "outbox")
		testkit.AwaitFor(r.B, 10*time.Minute, "the last row to be deleted", func() bool { return r.outbox.Count(fmt.Sprintf("id = %d", n)) == 0 })
		rate := float64(n) / time.Since(began).Seconds()
		report(r.B, fmt.Sprintf("a backlog of %d rows", n), "%.0f/s (%.2f x the batch route, %.2f x with ids), peak %.0f MB",
			rate, rate/route, rate/withIDs, server.PeakMB())
		server.restart("--batch-first-attempts") // only to see them all arrive sooner
		receiver.await(r.B)
		server.Kill()
	}
}

func (r outboxRun) idle() {
	share := func(args ...string) float64 {
		server, _, _ := r.start(args...)
		defer server.Kill()
		time.Sleep(*outboxSpan / 2)
		span := 3 * *outboxSpan
		before := r.cpu(server.PID())
		time.Sleep(span)
		return 100 * (r.cpu(server.PID()) - before).Seconds() / span.Seconds()
	}
	without := share()
	with := share("--outbox-url", r.outbox.URL)
	report(r.B, "idle", "the relay adds %.2f%% of a core to %.2f%%", with-without, without)
}

// writers measures what the trigger costs transactions of one row. No relay runs, since it would take their cores.
func (r outboxRun) writers() {
	for _, writers := range []int{1, publishers} {
		rates := map[bool]float64{}
		for _, notify := range []bool{false, true} {
			r.outbox.CreateTable(notify)
			r.outbox.Exec("CHECKPOINT")
			rates[notify] = r.commitRate(writers)
		}
		report(r.B, fmt.Sprintf("commits, %d at once", writers), "%.0f/s; with NOTIFY %.0f/s (%.2f x)", rates[false], rates[true], rates[true]/rates[false])
	}
}

func (r outboxRun) commitRate(writers int) float64 {
	var commits atomic.Int64
	var all sync.WaitGroup
	end := time.Now().Add(*outboxSpan)
	for range writers {
		all.Go(func() {
			for time.Now().Before(end) {
				if _, err := r.outbox.DB.Exec(insertRow, ownOrg, data(0)); !assert.NoError(r.B, err) {
					return
				}
				commits.Add(1)
			}
		})
	}
	all.Wait()
	require.NotZero(r.B, commits.Load())
	return float64(commits.Load()) / outboxSpan.Seconds()
}
