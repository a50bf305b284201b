package bench

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/testkit"
)

const (
	publishers = 32
	secret     = "the-benchmarks-signing-secret"
	// An event's data is 1 KiB, and starts with its number.
	numberField = `{"number":"`
	digits      = 8
)

var padding = strings.Repeat("x", 1024-len(numberField)-digits-len(`","pad":""}`))

func data(n int) string { return fmt.Sprintf(`%s%0*d","pad":"%s"}`, numberField, digits, n, padding) }

// sink is a receiver that checks every signature, and notes when each event first arrived.
type sink struct {
	url     string
	status  atomic.Int32
	next    int
	mu      sync.Mutex
	arrived map[int]time.Time
}

func newSink(b *testing.B) *sink {
	s := &sink{arrived: map[int]time.Time{}}
	s.status.Store(http.StatusOK)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body := make([]byte, r.ContentLength)
		if _, err := io.ReadFull(r.Body, body); err != nil {
			return // the server was killed
		}
		now := time.Now()
		_, rest, _ := bytes.Cut(body, []byte(numberField))
		n, err := strconv.Atoi(string(rest[:digits]))
		if assert.NoError(b, err) && assert.NoError(b, oracle.Verify("rialto", secret, r.Header, body)) {
			s.mu.Lock()
			if s.arrived[n].IsZero() {
				s.arrived[n] = now
			}
			s.mu.Unlock()
		}
		w.WriteHeader(int(s.status.Load()))
	}))
	b.Cleanup(server.Close)
	s.url = server.URL
	return s
}

// register makes the sink an endpoint.
func (s *sink) register(api testkit.API, fields ...string) string {
	return api.Register(s.url, append(fields, `"signing_secret":"`+secret+`"`)...).ID
}

// take gives out n event numbers, and returns the first.
func (s *sink) take(n int) int {
	s.next += n
	return s.next - n
}

// count is how many events have arrived.
func (s *sink) count() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.arrived)
}

// await fails unless every number given out arrives.
func (s *sink) await(b *testing.B) {
	count, progressed := 0, time.Now()
	for count < s.next {
		time.Sleep(10 * time.Millisecond)
		if now := s.count(); now > count {
			count, progressed = now, time.Now()
		}
		require.Less(b, time.Since(progressed), time.Minute, "%d events are missing", s.next-count)
	}
}

// sender sends the events from a number on. Each of the publishers has its own.
type sender func(first int) error

// ownOrg is an organization's own id. Its events have own ids too.
const ownOrg = "cus_8841"

func eventFor(org string, n int) string {
	fields := []string{`"org_id":"` + org + `"`}
	if org == ownOrg {
		fields = append(fields, `"event_id":"evt_`+strconv.Itoa(n)+`"`)
	}
	return testkit.Event(data(n), fields...)
}

// publisher returns senders that publish size events a request, to orgs in turn. They write HTTP by hand over one
// connection each, since the load shares its cores with the server.
func publisher(b *testing.B, api testkit.API, size int, orgs ...string) func() sender {
	token := api.Post("tokens", `{"role":"publisher"}`).Is(201).Text("token")
	return func() sender {
		conn, err := net.Dial("tcp", strings.TrimPrefix(api.URL, "http://"))
		require.NoError(b, err)
		b.Cleanup(func() { _ = conn.Close() })
		reader := bufio.NewReader(conn)
		return func(first int) error {
			event := func(i int) string { return eventFor(orgs[(first+i)%len(orgs)], first+i) }
			route, body := "events", event(0)
			if size > 1 {
				route, body = "events/batch", testkit.Batch(size, event)
			}
			_, err := fmt.Fprintf(conn, "POST /notifications/%s HTTP/1.1\r\nHost: bench\r\nAuthorization: Bearer %s\r\nContent-Length: %d\r\n\r\n%s", route, token, len(body), body)
			if err != nil {
				return err
			}
			response, err := http.ReadResponse(reader, nil)
			if err != nil {
				return err
			}
			if response.StatusCode != http.StatusAccepted {
				return fmt.Errorf("publishing got %s", response.Status)
			}
			return response.Body.Close()
		}
	}
}

// flood sends n events as fast as the publishers can, size at a time, and returns how long that took.
func (s *sink) flood(b *testing.B, n, size int, newSender func() sender) time.Duration {
	first, began := s.take(n), time.Now()
	var sent atomic.Int64
	var all sync.WaitGroup
	for range publishers {
		send := newSender()
		all.Go(func() {
			for at := int(sent.Add(int64(size))) - size; at < n && assert.NoError(b, send(first+at)); {
				at = int(sent.Add(int64(size))) - size
			}
		})
	}
	all.Wait()
	return time.Since(began)
}

// delays sends 30 events a second, and returns each one's time from when it should have been sent to its arrival.
func (s *sink) delays(b *testing.B, n int, newSender func() sender) []time.Duration {
	const interval, warmUp = time.Second / 30, 30
	n += warmUp
	senders := make(chan sender, publishers)
	for range publishers {
		senders <- newSender()
	}
	first, began := s.take(n), time.Now()
	planned := func(i int) time.Time { return began.Add(time.Duration(i) * interval) }
	for i := range n {
		time.Sleep(time.Until(planned(i)))
		send := <-senders
		go func() {
			assert.NoError(b, send(first+i))
			senders <- send
		}()
	}
	s.await(b)
	s.mu.Lock()
	defer s.mu.Unlock()
	var delays []time.Duration
	for i := warmUp; i < n; i++ {
		delays = append(delays, s.arrived[first+i].Sub(planned(i)))
	}
	return delays
}
