package brokertest

import (
	"context"
	"fmt"
	"net/http"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/delivery"
	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

// format signs the delivery's id and the time with the body, so it needs the most attributes to verify.
const format = "standard"

// Run runs the suite. Its tests go one after another, since some stop the server.
func Run(t *testing.T, server Server) {
	t.Run("a message has the body and the signature of a webhook", server.signed)
	t.Run("an ordered endpoint's messages arrive in order", server.ordered)
	t.Run("concurrent messages all arrive", server.concurrent)
	t.Run("a worker that dies after sending loses nothing", server.workerDies)
	t.Run("a message that is too large says so", server.tooLarge)
	t.Run("a missing queue is a failure", server.missing)
	t.Run("wrong credentials are a failure", server.wrongAuth)
	t.Run("the guard comes before any connection", server.guarded)
	t.Run("TLS is required", server.needsTLS)
	t.Run("a silent broker ends in a timeout", server.silent)
	t.Run("an idle client is closed", server.idle)
	t.Run("a restart of the broker loses nothing", server.restarts)
}

// subject is an endpoint at a new queue, in a rig of its own.
type subject struct {
	*rig.Rig
	t      *testing.T
	queue  Queue
	secret string
}

func (s Server) register(t *testing.T, in service.EndpointInput) *subject {
	t.Helper()
	r := rig.New(t, rig.Options{Brokers: []broker.Kind{s.Kind}})
	place := s.NewQueue(t)
	in.URL = &place.URL
	in.Auth = place.Auth
	in.Format = new(format)
	admin, err := r.Service.Authenticate(t.Context(), service.Credential{Value: testkit.AdminToken})
	require.NoError(t, err)
	endpoint, err := r.Service.CreateEndpoint(t.Context(), admin, in, "")
	require.NoError(t, err)
	return &subject{Rig: r, t: t, queue: place, secret: endpoint.SigningSecret}
}

// await reads until there are at least n messages.
func (q Queue) await(t *testing.T, n int) []Received {
	t.Helper()
	var all []Received
	testkit.Await(t, fmt.Sprintf("%d messages", n), func() bool {
		all = append(all, q.Read()...)
		return len(all) >= n
	})
	return all
}

// verified returns the bodies of messages whose signatures it has checked.
func (s *subject) verified(messages []Received) []string {
	s.t.Helper()
	var bodies []string
	for _, message := range messages {
		header := http.Header{}
		for name, value := range message.Attributes {
			header.Set(name, value)
		}
		require.NoError(s.t, oracle.Verify(format, s.secret, header, message.Body))
		bodies = append(bodies, string(message.Body))
	}
	return bodies
}

// delivered returns the bodies of deliveries, each of which must have succeeded.
func (s *subject) delivered(ids ...string) []string {
	s.t.Helper()
	var bodies []string
	for _, id := range ids {
		d := s.Delivery(id)
		require.Equal(s.t, models.StatusSuccess, d.Status, d.LastError)
		var event models.Event
		require.NoError(s.t, s.DB.Read(s.t.Context()).Take(&event, "seq = ?", d.EventSeq).Error)
		bodies = append(bodies, string(d.Body(event.Data)))
	}
	return bodies
}

func (s *subject) publish(n int, fields ...string) []string {
	var ids []string
	for i := range n {
		ids = append(ids, s.Publish(`{"i":`+strconv.Itoa(i)+`}`, fields...))
	}
	return ids
}

func (s Server) signed(t *testing.T) {
	e := s.register(t, service.EndpointInput{Headers: &map[string]string{"X-Tenant": "acme"}})
	id := e.Publish(`{"z": 1.10, "a": "é <&> 😀"}`, `"ordering_key":"account-7"`)
	e.Drain()
	want := e.delivered(id)
	got := e.queue.await(t, 1)
	require.Equal(t, want, e.verified(got))
	require.Equal(t, "acme", got[0].Attributes["x-tenant"])
	if s.Keyed {
		require.Equal(t, "account-7", got[0].Key)
	}
}

func (s Server) ordered(t *testing.T) {
	if !s.Keyed {
		t.Skip("this broker has no order")
	}
	e := s.register(t, service.EndpointInput{Ordered: new(true)})
	ids := e.publish(8, `"ordering_key":"account-7"`)
	e.Drain()
	want := e.delivered(ids...)
	require.Equal(t, want, e.verified(e.queue.await(t, len(ids))))
}

func (s Server) concurrent(t *testing.T) {
	e := s.register(t, service.EndpointInput{})
	ids := e.publish(models.DefaultMaxConcurrency + 4)
	e.Drain()
	want := e.delivered(ids...)
	require.ElementsMatch(t, want, e.verified(e.queue.await(t, len(ids))))
}

// dying ends its goroutine once the broker has the message, so the attempt is never recorded and its lease never released.
type dying struct{ destination.Destination }

func (d dying) Send(ctx context.Context, message destination.Message) destination.Result {
	result := d.Destination.Send(ctx, message)
	if result.Outcome == egress.OutcomeSuccess {
		runtime.Goexit()
	}
	return result
}

func (s Server) workerDies(t *testing.T) {
	e := s.register(t, service.EndpointInput{})
	// The lease is in the past, so that the second attempt is signed with the real time.
	e.Skip(-2 * queue.LeaseDuration)
	id := e.Publish(`{"i":0}`)
	active, err := profile.Load("rialto")
	require.NoError(t, err)
	formats, err := profile.NewFormats(active)
	require.NoError(t, err)
	doomed := delivery.New(delivery.Config{
		Store: e.Store, Queue: e.Queue, Destinations: destination.Set{dying{s.destination(t, loopback(nil), broker.Config{AllowPlaintext: true})}},
		Formats: formats, Policy: active.Policy, Observer: e.Metrics, Log: rig.Quiet,
	})
	survived := false
	rig.Concurrently(1, func(int) {
		_, _, err = doomed.Run(t.Context(), delivery.Request{DeliveryID: uuid.MustParse(id)})
		survived = true
	})
	require.False(t, survived, "the message was not sent: %v %s", err, e.Delivery(id).LastError)
	require.Zero(t, e.Delivery(id).AttemptCount)

	e.Skip(2 * queue.LeaseDuration)
	e.Attempt(id)
	last := e.Publish(`{"i":1}`)
	e.Attempt(last)
	want := e.delivered(id, last)
	if !s.Deduplicates {
		want = append(want, want[0])
	}
	require.ElementsMatch(t, want, e.verified(e.queue.await(t, len(want))))
	require.Empty(t, e.queue.Read())
}

func (s Server) tooLarge(t *testing.T) {
	if s.TooLarge == 0 {
		t.Skip("this broker takes any event")
	}
	e := s.register(t, service.EndpointInput{})
	large := e.Publish(`{"text":"` + strings.Repeat("x", s.TooLarge) + `"}`)
	e.Attempt(large)
	require.Contains(t, e.Delivery(large).LastError, "too large")

	small := e.Publish(`{}`)
	e.Attempt(small)
	want := e.delivered(small)
	require.Equal(t, want, e.verified(e.queue.await(t, 1)))
}

func (s Server) restarts(t *testing.T) {
	e := s.register(t, service.EndpointInput{})
	ids := e.publish(3)
	e.Attempt(ids[0])
	e.delivered(ids[0])

	s.Stop()
	e.Attempt(ids[1])
	s.Start()
	failed := e.Delivery(ids[1])
	require.Equal(t, 1, failed.AttemptCount)
	require.NotEqual(t, models.StatusSuccess, failed.Status)
	require.NotEmpty(t, failed.LastError)

	e.Attempt(ids[1])
	e.Attempt(ids[2])
	want := e.delivered(ids...)
	require.ElementsMatch(t, want, e.verified(e.queue.await(t, len(ids))))
}
