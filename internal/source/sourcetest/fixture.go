package sourcetest

import (
	"context"
	"log/slog"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/source"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

const (
	org = "cus_8841"
	// patience allows for a broker's own timeouts.
	patience = 90 * time.Second
)

// fixture is a Postrider with one organization, and a queue.
type fixture struct {
	Queue
	t      *testing.T
	rig    *rig.Rig
	source source.Source
}

func newFixture(t *testing.T, kind source.Kind, queue Queue) *fixture {
	sources, err := source.Parse([]string{queue.URL}, kind)
	require.NoError(t, err)
	r := rig.New(t, rig.Options{})
	r.NewOrg(`"external_id":"` + org + `"`)
	return &fixture{Queue: queue, t: t, rig: r, source: sources[0]}
}

func (f *fixture) start(broker source.Broker) *source.Consumer {
	consumer := source.Start(f.t.Context(), source.Config{
		Source: source.Source{Broker: broker}, Ingester: f.rig.Ingester, Store: f.rig.Store, Log: slog.New(slog.NewTextHandler(f.t.Output(), nil)),
	})
	f.t.Cleanup(consumer.Stop)
	return consumer
}

func message(body string, headers map[string]string) source.Message {
	return source.Message{ID: uuid.NewString(), Headers: headers, Body: []byte(body)}
}

// numbered has no event_id, so only the broker's id tells a redelivery.
func numbered(n int) source.Message {
	return message(testkit.Event(`{"n":`+strconv.Itoa(n)+`}`, `"org_id":"`+org+`"`), nil)
}

func (f *fixture) sendNumbered(first, end int) {
	var messages []source.Message
	for n := first; n < end; n++ {
		messages = append(messages, numbered(n))
	}
	f.Send(messages...)
}

// stored returns the numbers of the events that Postrider has, in the order in which it stored them.
func (f *fixture) stored() []int {
	var events []models.Event
	require.NoError(f.t, f.rig.DB.Read(f.t.Context()).Order("seq").Find(&events).Error)
	var numbers []int
	for _, event := range events {
		numbers = append(numbers, int(gjson.GetBytes(event.Data, "n").Int()))
	}
	return numbers
}

func (f *fixture) bad() []models.BadMessage {
	found, err := f.rig.Store.BadMessages(f.t.Context(), store.Page{Limit: 100})
	require.NoError(f.t, err)
	return found.Rows
}

func (f *fixture) await(what string, done func() bool) {
	f.t.Helper()
	testkit.AwaitFor(f.t, patience, what, done)
}

// awaitStored requires the events numbered up to n, each once, and in order if the broker has one.
func (f *fixture) awaitStored(n int) {
	f.t.Helper()
	f.await("the events", func() bool { return len(f.stored()) >= n })
	want := make([]int, n)
	for i := range want {
		want[i] = i
	}
	got := f.stored()
	if f.Unordered {
		slices.Sort(got)
	}
	require.Equal(f.t, want, got)
}

// watchedBroker is a real broker whose readers count what they acknowledge, or freeze until their consumer stops.
type watchedBroker struct {
	source.Broker
	freezeInFetch, freezeInAck bool
	beforeAck                  func()

	frozen atomic.Bool
	mu     sync.Mutex
	acked  []string
}

// acknowledged counts different messages.
func (b *watchedBroker) acknowledged() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return len(slices.Compact(slices.Sorted(slices.Values(b.acked))))
}

func (b *watchedBroker) freeze(ctx context.Context) error {
	b.frozen.Store(true)
	<-ctx.Done()
	return ctx.Err()
}

func (b *watchedBroker) Open(ctx context.Context) (source.Reader, error) {
	reader, err := b.Broker.Open(ctx)
	if err != nil {
		return nil, err
	}
	return &watchedReader{Reader: reader, broker: b}, nil
}

type watchedReader struct {
	source.Reader
	broker  *watchedBroker
	fetched []source.Message
}

func (r *watchedReader) Fetch(ctx context.Context) (_ []source.Message, err error) {
	r.fetched, err = r.Reader.Fetch(ctx)
	if len(r.fetched) > 0 && r.broker.freezeInFetch {
		return nil, r.broker.freeze(ctx)
	}
	return r.fetched, err
}

func (r *watchedReader) Ack(ctx context.Context) error {
	if r.broker.freezeInAck {
		return r.broker.freeze(ctx)
	}
	if r.broker.beforeAck != nil {
		r.broker.beforeAck()
	}
	if err := r.Reader.Ack(ctx); err != nil {
		return err
	}
	r.broker.mu.Lock()
	defer r.broker.mu.Unlock()
	for _, message := range r.fetched {
		r.broker.acked = append(r.broker.acked, string(message.Body))
	}
	return nil
}
