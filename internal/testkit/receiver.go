package testkit

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// Request is what a Receiver got.
type Request struct {
	*http.Request
	Body []byte
	At   time.Time
}

// DeliveryID is the delivery's id in the default format.
func (r Request) DeliveryID() string { return r.Header.Get("X-Rialto-Delivery-Id") }

// Handler answers a request.
type Handler func(http.ResponseWriter, Request)

// Receiver is a customer's server on loopback. It keeps every request.
type Receiver struct {
	URL string
	t   testing.TB

	handler        atomic.Pointer[Handler]
	mu             sync.Mutex
	requests       []Request
	inFlight, peak int
	ended          chan struct{}
}

// NewReceiver starts a receiver that answers with status until told otherwise.
func NewReceiver(t testing.TB, status int) *Receiver {
	t.Helper()
	r := &Receiver{t: t, ended: make(chan struct{})}
	r.Answer(status)
	server := httptest.NewServer(r)
	r.URL = server.URL
	t.Cleanup(func() {
		close(r.ended)
		server.Close()
	})
	return r
}

// Answer sets the status of the answers from now on.
func (r *Receiver) Answer(status int) {
	r.Handle(func(w http.ResponseWriter, _ Request) { w.WriteHeader(status) })
}

// Handle sets how requests are answered from now on.
func (r *Receiver) Handle(handler Handler) { r.handler.Store(&handler) }

// Hang holds every request until release is called, and then answers 200.
func (r *Receiver) Hang() (release func()) {
	released := make(chan struct{})
	r.Handle(func(_ http.ResponseWriter, request Request) {
		select {
		case <-released:
		case <-r.ended:
		case <-request.Context().Done():
		}
	})
	return func() { close(released) }
}

func (r *Receiver) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	body, err := io.ReadAll(request.Body)
	if err != nil {
		return // the sender died before it had sent a whole request
	}
	got, handler := Request{request, body, time.Now()}, *r.handler.Load()
	r.mu.Lock()
	r.requests = append(r.requests, got)
	r.inFlight++
	r.peak = max(r.peak, r.inFlight)
	r.mu.Unlock()
	defer func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.inFlight--
	}()
	handler(w, got)
}

// Requests returns what has arrived, oldest first.
func (r *Receiver) Requests() []Request {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.requests)
}

// Peak is the most requests that were ever in flight at once.
func (r *Receiver) Peak() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.peak
}

// Await waits for at least n requests, and returns all.
func (r *Receiver) Await(n int) []Request {
	r.t.Helper()
	Await(r.t, fmt.Sprintf("%d requests at the receiver", n), func() bool { return len(r.Requests()) >= n })
	return r.Requests()
}
