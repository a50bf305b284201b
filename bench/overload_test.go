package bench

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/time/rate"

	"github.com/postrider-dev/postrider/internal/testkit"
)

const overloadSamples = 90

// BenchmarkOverload measures an organization's delay, and the server's memory, while another asks for too much.
func BenchmarkOverload(b *testing.B) {
	onBothDatabases(b, func(b *testing.B, m machine) {
		for _, part := range []func(*overload){(*overload).reads, (*overload).largeBatches, (*overload).wideBatches} {
			o := newOverload(b, m)
			part(o)
			o.server.Kill()
		}
	})
}

// overload is a server with two organizations. The quiet one's events go to receiver.
type overload struct {
	*testing.B
	server            *server
	receiver          *sink
	quietOrg, busyOrg string
	busy              testkit.API
}

func newOverload(b *testing.B, m machine) *overload {
	o := &overload{B: b, server: m.serve(b), receiver: newSink(b)}
	var quiet testkit.API
	o.quietOrg, quiet = o.server.NewOrg()
	o.receiver.register(quiet)
	o.busyOrg, o.busy = o.server.NewOrg()
	return o
}

// batch returns n of the busy organization's events, which are not due while the benchmark runs.
func (o *overload) batch(n, size int) string {
	due := time.Now().Add(time.Hour).Format(time.RFC3339)
	event := testkit.Event(`{"pad":"`+strings.Repeat("x", size)+`"}`, `"org_id":"`+o.busyOrg+`"`, `"deliver_at":"`+due+`"`)
	return testkit.Batch(n, func(int) string { return event })
}

func (o *overload) reads() {
	endpoint := o.busy.Register(o.receiver.url).ID
	for range 20 {
		o.server.Post("events/batch", o.batch(1000, 1000)).Is(http.StatusAccepted)
	}
	o.measure("no other load", 0, nil)
	o.measureReads("64 x 250 events of 1 KiB", "events?limit=250")
	o.measureReads("64 x stats of 20,000 deliveries", "webhooks/"+endpoint+"/stats")
	o.server.Post("events/batch", o.batch(15, 1<<20-200)).Is(http.StatusAccepted)
	o.measureReads("64 x 250 events of 1 MiB", "events?limit=250")
}

func (o *overload) largeBatches() {
	o.measureBatches("40 batches of 16 MiB", 40, o.batch(16, 1<<20-300))
}

func (o *overload) wideBatches() {
	for range 50 {
		o.busy.Register(o.receiver.url)
	}
	o.measureBatches("8 batches of 1,000 for 50 endpoints", 8, o.batch(1000, 1000))
}

// measureReads reads a route on 64 connections, just within the token's rate.
func (o *overload) measureReads(what, route string) {
	pace := rate.NewLimiter(95, 1)
	end := time.Now().Add((overloadSamples + 30) * time.Second / 30)
	o.measure(what, 64, func(count func(int)) {
		for pace.Wait(o.Context()) == nil && time.Now().Before(end) {
			count(statusOf(o.busy, http.MethodGet, route, ""))
		}
	})
}

// measureBatches sends n batches at once, when the warm-up is over.
func (o *overload) measureBatches(what string, n int, batch string) {
	o.measure(what, n, func(count func(int)) {
		time.Sleep(time.Second)
		count(statusOf(o.server.API, http.MethodPost, "events/batch", batch))
	})
}

// measure reports the quiet organization's delay while load runs n times at once. Its publisher tries again when it is refused.
func (o *overload) measure(what string, n int, load func(count func(status int))) {
	var mu sync.Mutex
	statuses := map[int]int{}
	refusals := 0
	var all sync.WaitGroup
	for range n {
		all.Go(func() {
			load(func(status int) {
				mu.Lock()
				defer mu.Unlock()
				statuses[status]++
			})
		})
	}
	send := func(number int) error {
		event := testkit.Event(data(number), `"org_id":"`+o.quietOrg+`"`)
		for range 5 {
			if statusOf(o.server.API, http.MethodPost, "events", event) == http.StatusAccepted {
				return nil
			}
			mu.Lock()
			refusals++
			mu.Unlock()
		}
		return fmt.Errorf("event %d was refused five times", number)
	}
	delays := o.receiver.delays(o.B, overloadSamples, func() sender { return send })
	all.Wait()
	report(o.B, what, "delay median %.0f ms, longest %.0f ms, %d refused; peak so far %.0f MB; the load got %v",
		percentile(delays, 50), percentile(delays, 100), refusals, o.server.PeakMB(), statuses)
}

var loadClient = &http.Client{Timeout: time.Minute, Transport: &http.Transport{MaxIdleConnsPerHost: 128}}

// statusOf makes a request and discards the response's body. It returns 0 if no whole response came.
func statusOf(api testkit.API, method, route, body string) int {
	request, err := http.NewRequest(method, api.URL+"/notifications/"+route, strings.NewReader(body))
	if err != nil {
		return 0
	}
	request.Header.Set("Authorization", "Bearer "+api.Token)
	response, err := loadClient.Do(request)
	if err != nil {
		return 0
	}
	defer response.Body.Close()
	if _, err := io.Copy(io.Discard, response.Body); err != nil {
		return 0
	}
	return response.StatusCode
}
