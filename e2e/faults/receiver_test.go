package faults

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/oracle"
)

// receiver is every endpoint's server. It tells the ledger of each request, and keeps none.
type receiver struct {
	server *httptest.Server
	routes *http.ServeMux
	ledger *ledger
	// failOneIn is how rare the events are whose first attempt fails.
	failOneIn int
	hold      atomic.Pointer[hold]
}

// hold keeps one request in flight.
type hold struct {
	countdown      atomic.Int64
	held, released chan struct{}
}

func startReceiver(t *testing.T, l *ledger, perFault int) *receiver {
	// A failure costs a workflow in either mode, so a heavy load has no more of them than 30 for each fault.
	r := &receiver{routes: http.NewServeMux(), ledger: l, failOneIn: max(10, perFault/30)}
	r.server = httptest.NewServer(r.routes)
	t.Cleanup(r.server.Close)
	return r
}

func (r *receiver) url(endpoint int) string { return fmt.Sprintf("%s/%d", r.server.URL, endpoint) }

// serve begins to take an endpoint's requests.
func (r *receiver) serve(endpoint int, secret string) {
	r.routes.HandleFunc(fmt.Sprintf("POST /%d", endpoint), func(w http.ResponseWriter, request *http.Request) {
		body, err := io.ReadAll(request.Body)
		if err != nil {
			panic(http.ErrAbortHandler) // the sender did not get its request out, and must see no 200
		}
		if err := oracle.Verify("rialto", secret, request.Header, body); err != nil {
			r.ledger.violate(fmt.Errorf("verifying %s: %w", body, err))
		}
		number := int(gjson.GetBytes(body, "data.number").Int())
		succeeds := r.ledger.arrive(arrival{
			number: number, endpoint: endpoint, deliveryID: request.Header.Get("X-Rialto-Delivery-Id"), failures: r.failures(number),
		})
		if h := r.hold.Load(); h != nil && h.countdown.Add(-1) == 0 {
			close(h.held)
			<-h.released
		}
		time.Sleep(5 * time.Millisecond) // so that a fault finds many requests in flight
		if !succeeds {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	})
}

// failures is how many of an event's requests fail before one succeeds.
func (r *receiver) failures(number int) int {
	dice := rand.New(rand.NewPCG(*seedFlag, uint64(number)))
	if dice.IntN(r.failOneIn) != 0 {
		return 0
	}
	return 1 + dice.IntN(2)
}

// holdAfter keeps the nth request from now in flight, from when held is closed until release is called.
func (r *receiver) holdAfter(n int) (held <-chan struct{}, release func()) {
	h := &hold{held: make(chan struct{}), released: make(chan struct{})}
	h.countdown.Store(int64(n))
	r.hold.Store(h)
	return h.held, sync.OnceFunc(func() { close(h.released) })
}
