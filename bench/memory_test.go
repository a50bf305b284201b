package bench

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/postrider-dev/postrider/internal/testkit"
)

const floodSize = 100

func BenchmarkBacklog(b *testing.B) {
	onBothDatabases(b, func(b *testing.B, m machine) {
		for _, n := range []int{10_000, 100_000} {
			server, receiver := m.serve(b), newSink(b)
			org, owner := server.NewOrg()
			receiver.register(owner)
			receiver.flood(b, n, floodSize, publisher(b, server.API, floodSize, org))
			time.Sleep(20 * time.Second)
			report(b, fmt.Sprintf("delivering from a backlog of %d", n), "peak %.0f MB", server.PeakMB())
			server.restart("--batch-first-attempts") // only to see them all arrive sooner
			receiver.await(b)
			server.Kill()
		}
	})
}

func BenchmarkTimers(b *testing.B) {
	onBothDatabases(b, func(b *testing.B, m machine) {
		server, receiver := m.serve(b, "--retry-schedule=1h"), newSink(b)
		receiver.status.Store(http.StatusServiceUnavailable)
		org, owner := server.NewOrg()
		receiver.register(owner)
		for _, total := range []int{5000, 50_000} {
			receiver.flood(b, total-receiver.next, floodSize, publisher(b, server.API, floodSize, org))
			receiver.await(b)
			m.drained(server.PID())
			report(b, fmt.Sprintf("%d deliveries waiting on timers", total), "peak %.0f MB", server.PeakMB())
		}
	})
}

func BenchmarkReplay(b *testing.B) {
	onBothDatabases(b, func(b *testing.B, m machine) {
		for _, n := range []int{10_000, 100_000} {
			server, receiver := m.serve(b, "--batch-first-attempts"), newSink(b)
			org, owner := server.NewOrg()
			endpoint := receiver.register(owner, `"enabled":false`)
			receiver.flood(b, n, floodSize, publisher(b, server.API, floodSize, org))
			server.restart() // so that the peak is the replay's
			owner.Patch(endpoint, `{"enabled":true}`)
			began := time.Now()
			replay := owner.Post("webhooks/"+endpoint+"/replay", `{"since":"2020-01-01"}`).Is(202).Text("id")
			receiver.await(b)
			took := time.Since(began)
			testkit.Await(b, "the replay to end", func() bool { return server.With("X-Org-Id", org).Get("replays/"+replay).Text("status") == "completed" })
			report(b, fmt.Sprintf("replaying %d events", n), "%.0f s, peak %.0f MB", took.Seconds(), server.PeakMB())
			server.Kill()
		}
	})
}
