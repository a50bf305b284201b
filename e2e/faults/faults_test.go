// Package faults runs a whole installation under load, through a seeded schedule of faults.
// The run is short unless flags say otherwise:
//
//	go test ./e2e/faults -v -timeout 1h -run /batched -faults 100 -events 500000
//	go test ./e2e/faults -v -timeout 1h -run /single -faults 100 -events 30000
//
// With -artifacts, the processes' whole logs are kept, and after a failure their goroutines.
package faults

import (
	"context"
	"flag"
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

var (
	eventsFlag = flag.Int("events", 0, "events to publish in each mode (default 200 for each fault)")
	faultsFlag = flag.Int("faults", 0, "faults to cause in each mode (default one of each kind)")
	seedFlag   = flag.Uint64("seed", 1, "seed of the schedule and the load")
	kindsFlag  = flag.String("kinds", "", "kinds of fault, with commas between them; one named twice comes twice as often (default all): "+kindNames())
)

const (
	// resumeLimit and memoryLimitMB are the product's promises.
	resumeLimit   = 30 * time.Second
	memoryLimitMB = 1000
	// stallLimit is how long the run waits for progress where no time is promised.
	stallLimit = 90 * time.Second
)

// mode is a way to make first attempts.
type mode struct {
	name, flag string
	// repeats is how many times an endpoint's max_concurrency one fault may duplicate there.
	repeats int
}

var modes = []mode{
	{name: "single", flag: "--batch-first-attempts=false", repeats: 1},
	{name: "batched", flag: "--batch-first-attempts", repeats: 4},
}

func TestFaultsLoseNothingAndDeliveryResumes(t *testing.T) {
	schedule, err := newSchedule(*seedFlag, *kindsFlag, *faultsFlag)
	require.NoError(t, err)
	perFault := 200
	if *eventsFlag != 0 {
		perFault = (*eventsFlag + len(schedule) - 1) / len(schedule)
	}
	require.GreaterOrEqual(t, perFault, 20, "-events is too few to have work in flight at each fault")
	for _, mode := range modes {
		t.Run(mode.name, func(t *testing.T) {
			t.Parallel()
			r := newRun(t, mode, perFault)
			defer r.summarize()
			for _, fault := range schedule {
				r.round(fault)
			}
			r.settle()
		})
	}
}

// run is one mode's way through the schedule.
type run struct {
	t        *testing.T
	mode     mode
	perFault int
	began    time.Time

	cluster   *cluster
	endpoints []endpoint
	ledger    *ledger
	receiver  *receiver
	load      *load

	// caused are the faults so far, and resumed how long delivery took to resume after each.
	caused  []fault
	resumed []time.Duration
}

func newRun(t *testing.T, mode mode, perFault int) *run {
	r := &run{t: t, mode: mode, perFault: perFault, began: time.Now()}
	r.cluster = startCluster(t, mode)
	r.ledger = newLedger(len(endpointPlans))
	r.receiver = startReceiver(t, r.ledger, perFault)
	r.endpoints = registerEndpoints(r.cluster.apis[0].API, r.receiver)
	r.load = startLoad(t, r.cluster, r.endpoints, r.ledger, perFault)
	return r
}

// round publishes one fault's share of the events around it, and returns when delivery has resumed.
func (r *run) round(f fault) {
	r.caused = append(r.caused, f)
	r.ledger.beginRound(f)

	// A burst makes a backlog. The fault comes in the middle of it, while the receiver holds a request.
	burst := r.perFault * 2 / 5
	held, release := r.receiver.holdAfter(burst / 3)
	defer release()
	offered := r.load.offer(burst, r.perFault-burst, f.lasts+2*time.Second)
	r.await(stallLimit, "work in flight before the fault", closed(held))
	end := f.kind.cause(r.cluster, f.target)
	release()
	time.Sleep(f.lasts)
	end()

	r.awaitResumption()
	r.t.Logf("%s: resumed after %.1f s", f, r.resumed[len(r.resumed)-1].Seconds())
	r.await(stallLimit, "the publishers to get their events accepted", closed(offered))
	r.cluster.repair()
}

// awaitResumption requires that every endpoint gets an event that was published after this moment,
// and that a new row in each outbox arrives.
func (r *run) awaitResumption() {
	ended := time.Now()
	r.ledger.expectFresh()
	ctx, stop := context.WithCancel(r.t.Context())
	defer stop()
	r.load.probe(ctx)
	relayed := r.load.probeOutboxes()
	r.await(resumeLimit, "delivery to resume", func() bool { return len(r.ledger.stalled()) == 0 })
	r.await(resumeLimit-time.Since(ended), "the relays to resume", relayed)
	r.resumed = append(r.resumed, time.Since(ended))
}

// settle requires that every event arrives, that every delivery ends in success, and that every process is well.
func (r *run) settle() {
	r.await(stallLimit, "the last events to be accepted", closed(r.load.finish()))
	for left := r.ledger.totals().missing; left > 0; left = r.ledger.totals().missing {
		r.await(stallLimit, "the last events to arrive", func() bool { return r.ledger.totals().missing < left })
	}
	r.cluster.checkOutboxes(r.t)
	for _, e := range r.endpoints {
		api := r.cluster.apis[0].With("X-Org-Id", e.org)
		r.await(stallLimit, "every delivery to "+e.name+" to be recorded as a success", func() bool {
			list, err := api.Try(http.MethodGet, "deliveries?status=pending,failed,exhausted,cancelled&limit=1&endpoint_id="+e.id, "")
			return err == nil && list.Text("data") == "[]"
		})
	}
	for _, server := range r.cluster.servers() {
		for _, path := range []string{"/healthz", "/readyz"} {
			r.await(stallLimit, path+" of "+server.name, func() bool { return answersOK(server.API, path) })
		}
	}
	r.cluster.checkMemory()
	r.checkDuplicates()
}

func (r *run) checkDuplicates() {
	for _, f := range r.caused {
		for i, count := range r.ledger.duplicatesOf(f) {
			if e := r.endpoints[i]; count > r.bound(e) {
				r.t.Errorf("%s caused %d duplicates at %s, where the bound is %d", f, count, e.name, r.bound(e))
			}
		}
	}
}

// bound is the most duplicates that one fault may cause at an endpoint.
func (r *run) bound(e endpoint) int { return e.concurrency * r.mode.repeats }

// await polls until done returns true. It ends the run at the limit, or as soon as a promise is broken.
func (r *run) await(limit time.Duration, what string, done func() bool) {
	r.t.Helper()
	for deadline := time.Now().Add(limit); ; time.Sleep(20 * time.Millisecond) {
		finished := done()
		require.NoError(r.t, r.ledger.violation())
		if finished {
			return
		}
		if time.Now().After(deadline) {
			r.t.Fatalf("%s: waited %s for %s%s", r.caused[len(r.caused)-1], limit, what, r.describeStall())
		}
	}
}

func (r *run) describeStall() string {
	var text string
	for _, i := range r.ledger.stalled() {
		text += fmt.Sprintf("\n%s has had no event that was published after the fault", r.endpoints[i].name)
	}
	return text + "\n" + r.ledger.describeMissing()
}

func closed(signal <-chan struct{}) func() bool {
	return func() bool {
		select {
		case <-signal:
			return true
		default:
			return false
		}
	}
}

func answersOK(api testkit.API, path string) bool {
	response, err := api.Try(http.MethodGet, path, "")
	return err == nil && response.Status == http.StatusOK
}
