package faults

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"sync"
	"testing"
	"time"
)

// publishers is how many publish at once. Each has its own ordering key at each ordered endpoint, and
// waits for one request's 202 before it sends the next, which is what gives a key's events an order.
// Each outbox has one more, which waits for its commit instead.
const publishers = 8

// load decides which events are published, and when.
type load struct {
	*client
	writers   []writer
	ctx       context.Context
	endpoints []endpoint
	perFault  int
	dice      *rand.Rand
	// requests are the endpoints of each request's events.
	requests chan []int
	running  sync.WaitGroup
}

func startLoad(t *testing.T, c *cluster, endpoints []endpoint, book *ledger, perFault int) *load {
	token := c.apis[0].Post("tokens", `{"role":"publisher"}`).Is(http.StatusCreated).Text("token")
	l := &load{
		client: newClient(c.apis, token, book), ctx: t.Context(), endpoints: endpoints, perFault: perFault,
		dice: rand.New(rand.NewPCG(*seedFlag, 1)), requests: make(chan []int),
	}
	for i := range publishers {
		l.running.Go(func() { l.runPublisher(fmt.Sprintf("key-%d", i), l.publish) })
	}
	for _, database := range c.outboxes {
		w := writer{Database: database, ledger: book}
		l.writers = append(l.writers, w)
		l.running.Go(func() { l.runPublisher("key-"+string(w.Dialect), w.publish) })
	}
	t.Cleanup(l.running.Wait)
	return l
}

func (l *load) runPublisher(orderingKey string, publish func(context.Context, []event)) {
	last := make([]int, len(l.endpoints))
	for {
		select {
		case <-l.ctx.Done():
			return
		case targets, more := <-l.requests:
			if !more {
				return
			}
			var events []event
			for _, i := range targets {
				number := l.ledger.add(i, last[i])
				if l.endpoints[i].ordered {
					last[i] = number
				}
				events = append(events, event{number: number, endpoint: &l.endpoints[i], orderingKey: orderingKey})
			}
			publish(l.ctx, events)
		}
	}
}

// offer gives the publishers a burst of events at once, and then steady more, spread over a span.
// The result is closed when they have taken all. Only one offer may run at a time.
func (l *load) offer(burst, steady int, span time.Duration) <-chan struct{} {
	taken := make(chan struct{})
	l.running.Go(func() {
		began := time.Now()
		for sent, total := 0, burst+steady; sent < total; {
			due := began.Add(span * time.Duration(sent-burst) / time.Duration(steady))
			pause(l.ctx, time.Until(due))
			request := l.nextRequest(total - sent)
			select {
			case l.requests <- request:
				sent += len(request)
			case <-l.ctx.Done():
				return
			}
		}
		close(taken)
	})
	return taken
}

// nextRequest is as often one event as a batch. Batches grow with the load.
func (l *load) nextRequest(most int) []int {
	size := 1
	if l.dice.IntN(2) == 0 {
		size = 2 + l.dice.IntN(min(max(8, l.perFault/25), 500))
	}
	targets := make([]int, min(size, most))
	for i := range targets {
		// A key's events go one at a time, so a heavy load has no more of them than 150 for each fault.
		ordered := l.dice.IntN(l.perFault) < min(l.perFault/3, 150)
		targets[i] = l.dice.IntN(len(l.endpoints))
		for l.endpoints[targets[i]].ordered != ordered {
			targets[i] = l.dice.IntN(len(l.endpoints))
		}
	}
	return targets
}

// probe publishes an event a second for each stalled endpoint until ctx ends, so that the time to
// resume does not depend on what is left of the load.
func (l *load) probe(ctx context.Context) {
	l.running.Go(func() {
		for ; ctx.Err() == nil; pause(ctx, time.Second) {
			var events []event
			for _, i := range l.ledger.stalled() {
				number := l.ledger.add(i, 0)
				events = append(events, event{number: number, endpoint: &l.endpoints[i], orderingKey: fmt.Sprintf("probe-%d", number)})
			}
			if len(events) > 0 {
				l.publish(l.ctx, events)
			}
		}
	})
}

// finish ends the load. The result is closed when every event has had its 202.
func (l *load) finish() <-chan struct{} {
	close(l.requests)
	finished := make(chan struct{})
	go func() {
		l.running.Wait()
		close(finished)
	}()
	return finished
}

func pause(ctx context.Context, span time.Duration) {
	select {
	case <-time.After(span):
	case <-ctx.Done():
	}
}
