package bench

import (
	"flag"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

const delaySamples = 300

var parts = flag.String("parts", "floor,delay,default,batched,own-ids,spread,neighbour,dead,burst,idle", "the parts of BenchmarkSpeed to run")

// speed is one run of BenchmarkSpeed.
type speed struct {
	*testing.B
	machine
	// stock is the floor with Temporal's own settings, and tuned with ours.
	stock, tuned floor
}

func BenchmarkSpeed(b *testing.B) {
	onBothDatabases(b, func(b *testing.B, m machine) {
		s := &speed{B: b, machine: m}
		run := map[string]func(){
			"floor": s.floors, "delay": s.delay, "default": s.single, "batched": s.batched, "own-ids": s.ownIDs, "spread": s.spread,
			"neighbour": s.neighbour, "dead": s.dead, "burst": s.burst, "idle": s.idle,
		}
		for part := range strings.SplitSeq(*parts, ",") {
			require.Contains(b, run, part, "-parts")
			run[part]()
		}
	})
}

func (s *speed) floors() {
	s.stock = measureFloor(s.B, s.machine, "floor, Temporal's defaults", "--temporal-untuned")
	s.tuned = measureFloor(s.B, s.machine, "floor, tuned")
}

func (s *speed) rate(n int, took time.Duration) string {
	rate := float64(n) / took.Seconds()
	return fmt.Sprintf("%.0f/s (%.2f x floor, %.2f x tuned floor)", rate, rate/s.stock.rate, rate/s.tuned.rate)
}

// start returns a server with one endpoint.
func (s *speed) start(args ...string) (*server, *sink, string) {
	server, receiver := s.serve(s.B, args...), newSink(s.B)
	org, owner := server.NewOrg()
	receiver.register(owner)
	s.drained(server.PID())
	return server, receiver, org
}

func (s *speed) delay() {
	server, receiver, org := s.start()
	defer server.Kill()
	server.profile(s.B, "delay")
	delays := receiver.delays(s.B, delaySamples, publisher(s.B, server.API, 1, org))
	median := percentile(delays, 50)
	report(s.B, "delay at 30/s", "median %.1f ms (%.2f x floor, %.2f x tuned floor), p99 %.1f ms",
		median, median/s.stock.median, median/s.tuned.median, percentile(delays, 99))
}

func (s *speed) accept(what string, n, size int, server *server, receiver *sink, orgs ...string) {
	before := receiver.count()
	took := receiver.flood(s.B, n, size, publisher(s.B, server.API, size, orgs...))
	report(s.B, what, "%s, while delivering %.0f/s", s.rate(n, took), float64(receiver.count()-before)/took.Seconds())
}

// throughput publishes n events singly, and counts until they are delivered and the server is quiet.
func (s *speed) throughput(mode string, n int, server *server, receiver *sink, orgs ...string) {
	began, before := time.Now(), s.cpu(server.PID())
	server.profile(s.B, mode+"-publishing")
	s.accept(fmt.Sprintf("%s: accepted, %d singly", mode, n), n, 1, server, receiver, orgs...)
	server.profile(s.B, mode+"-draining")
	receiver.await(s.B)
	delivering := s.drained(server.PID()).Sub(began)
	report(s.B, mode+": delivered", "%s, %.2f ms CPU each, peak %.0f MB",
		s.rate(n, delivering), milliseconds(s.cpu(server.PID())-before)/float64(n), server.PeakMB())
}

func (s *speed) single() {
	server, receiver, org := s.start()
	defer server.Kill()
	s.throughput("default", 4000, server, receiver, org)

	server.profile(s.B, "sustained")
	s.accept("default: accepted, 16000 singly", 16_000, 1, server, receiver, org)
	server.profile(s.B, "batch-route")
	s.accept("default: accepted in batches of 100", 32_000, 100, server, receiver, org)
	server.restart("--batch-first-attempts") // only to see them all arrive sooner
	receiver.await(s.B)
}

func (s *speed) batched() {
	server, receiver, org := s.start("--batch-first-attempts")
	defer server.Kill()
	s.throughput("batched", 30_000, server, receiver, org)
}

func (s *speed) ownIDs() {
	server, receiver, org := s.start("--batch-first-attempts")
	defer server.Kill()
	server.Do("PATCH", "orgs/"+org, `{"external_id":"`+ownOrg+`"}`).Is(200)
	s.throughput("batched, own ids", 30_000, server, receiver, ownOrg)
}

// spread publishes to many organizations in turn, each with an endpoint of its own.
func (s *speed) spread() {
	server, receiver := s.serve(s.B), newSink(s.B)
	defer server.Kill()
	orgs := make([]string, 200)
	for i := range orgs {
		var owner testkit.API
		orgs[i], owner = server.NewOrg()
		receiver.register(owner)
	}
	s.drained(server.PID())
	s.throughput("200 endpoints", 3000, server, receiver, orgs...)
}

func (s *speed) neighbour() {
	server, receiver, org := s.start()
	defer server.Kill()
	hanging := testkit.NewReceiver(s.B, 200)
	hanging.Hang()
	server.Register(hanging.URL)
	for range 2 {
		server.Post("events/batch", testkit.Batch(1000, func(int) string { return testkit.Event(`{}`) })).Is(202)
	}
	delays := receiver.delays(s.B, delaySamples/2, publisher(s.B, server.API, 1, org))
	report(s.B, "delay beside 2,000 hanging deliveries", "median %.1f ms, longest %.1f ms", percentile(delays, 50), percentile(delays, 100))
}

// dead measures an organization's delay while another's endpoint refuses every connection.
func (s *speed) dead() {
	server, receiver, org := s.start()
	defer server.Kill()
	server.Register("http://" + testkit.FreeAddress(s.B))
	for range 3 {
		server.Post("events/batch", testkit.Batch(1000, func(int) string { return testkit.Event(`{}`) })).Is(202)
	}
	delays := receiver.delays(s.B, delaySamples, publisher(s.B, server.API, 1, org))
	report(s.B, "delay beside 3,000 refused deliveries", "median %.1f ms, p99 %.1f ms", percentile(delays, 50), percentile(delays, 99))
}

// burst measures an organization's delay while another publishes as fast as it can.
func (s *speed) burst() {
	server, receiver, org := s.start()
	defer server.Kill()
	flooded := newSink(s.B)
	other, owner := server.NewOrg()
	flooded.register(owner)
	flooder := publisher(s.B, server.API, 1, other)
	var measured atomic.Bool
	var flooding sync.WaitGroup
	flooding.Go(func() {
		for !measured.Load() {
			flooded.flood(s.B, 3000, 1, flooder)
		}
	})
	delays := receiver.delays(s.B, delaySamples/2, publisher(s.B, server.API, 1, org))
	measured.Store(true)
	flooding.Wait()
	report(s.B, "delay beside a burst", "median %.1f ms, longest %.1f ms", percentile(delays, 50), percentile(delays, 100))
	server.restart("--batch-first-attempts") // only to see them all arrive sooner
	flooded.await(s.B)
}

func (s *speed) idle() {
	const settle, span = 5 * time.Second, 15 * time.Second
	server, _, _ := s.start()
	defer server.Kill()
	time.Sleep(settle)
	before := s.cpu(server.PID())
	time.Sleep(span)
	report(s.B, "idle", "%.1f%% of a core, %.0f MB", 100*(s.cpu(server.PID())-before).Seconds()/span.Seconds(), server.PeakMB())
}
