package inflight

import (
	"bytes"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
)

const batchBytes = 16 << 20

// begin starts a request that ends with the test, if not before.
func begin(t *testing.T, w http.ResponseWriter, kind Kind) *Request {
	request := Begin(w, httptest.NewRequest(http.MethodGet, "/", nil), kind)
	t.Cleanup(request.End)
	return request
}

func admit(t *testing.T, l *Limits, kind Kind, caller Caller) (*Request, error) {
	request := begin(t, httptest.NewRecorder(), kind)
	return request, l.Admit(request, caller)
}

func mustAdmit(t *testing.T, l *Limits, kind Kind, caller Caller) *Request {
	t.Helper()
	request, err := admit(t, l, kind, caller)
	require.NoError(t, err)
	return request
}

func newCaller() Caller { return Caller{Org: uuid.New()} }

func sized(n int) Body {
	return Body{Reader: bytes.NewReader(make([]byte, n)), Limit: batchBytes, Length: int64(n)}
}

func TestACallersExcessIsItsOwn(t *testing.T) {
	t.Parallel()
	l := newLimits(time.Millisecond)
	busy := newCaller()
	held := []*Request{mustAdmit(t, l, ReadEvents, busy), mustAdmit(t, l, ReadEvents, busy)}
	_, err := admit(t, l, Read, busy)
	require.ErrorIs(t, err, ErrCallerBusy)
	held = append(held, mustAdmit(t, l, Change, busy), mustAdmit(t, l, Free, busy))

	held = append(held, mustAdmit(t, l, ReadEvents, newCaller()), mustAdmit(t, l, ReadEvents, newCaller()))
	refused, err := admit(t, l, ReadEvents, newCaller())
	require.ErrorIs(t, err, ErrServerBusy)

	for _, request := range append(held, refused) {
		request.End()
	}
	require.Empty(t, l.callers.open)
	mustAdmit(t, l, ReadEvents, busy)
}

func TestABodyArrivesWholeAtEverySize(t *testing.T) {
	t.Parallel()
	l := newLimits(time.Millisecond)
	for _, size := range []int{0, 1, smallBytes, smallBytes + 1, 2*smallBytes + 2, 3<<20 + 7} {
		sent := strings.Repeat("0123456789", size/10+1)[:size]
		for _, length := range []int64{int64(size), -1} {
			request := mustAdmit(t, l, Publish, Caller{})
			got, err := request.ReadBody(Body{Reader: strings.NewReader(sent), Limit: batchBytes, Length: length})
			require.NoError(t, err)
			require.True(t, sent == string(got), "size %d, length %d", size, length)
			request.End()
		}
	}
}

func TestSmallBodiesDoNotWaitForLargeOnes(t *testing.T) {
	t.Parallel()
	l := newLimits(time.Millisecond)
	growing := sized(batchBytes)
	growing.Growth = func([]byte) int64 { return 3 }
	_, err := mustAdmit(t, l, Publish, Caller{}).ReadBody(growing)
	require.NoError(t, err)

	for range 10 { // more than the budget for receiving, which each refusal gives back
		_, err = mustAdmit(t, l, Publish, Caller{}).ReadBody(sized(batchBytes))
		require.ErrorIs(t, err, ErrServerBusy)
	}
	_, err = l.receiving.Acquire(t.Context(), receivingBytes)
	require.NoError(t, err)
	for _, size := range []int{100, 1 << 20} {
		_, err = mustAdmit(t, l, Publish, Caller{}).ReadBody(sized(size))
		require.NoError(t, err)
	}
}

// serveWhenFull serves one request by handle, while the budgets for transfers are full. It returns the client's end.
func serveWhenFull(t *testing.T, kind Kind, handle func(*Request) error) (net.Conn, <-chan error) {
	l := newLimits(time.Millisecond)
	_, err := l.receiving.Acquire(t.Context(), receivingBytes)
	require.NoError(t, err)
	_, err = l.sending.Acquire(t.Context(), sendingBytes)
	require.NoError(t, err)
	result := make(chan error, 1)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		request := Begin(w, r, kind)
		defer request.End()
		if err := l.Admit(request, Caller{}); err != nil {
			result <- err
			return
		}
		result <- handle(request)
	}))
	t.Cleanup(server.Close)
	conn, err := net.Dial("tcp", server.Listener.Addr().String())
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn, result
}

func TestAStalledSenderIsRefusedWhenMemoryIsShort(t *testing.T) {
	t.Parallel()
	conn, result := serveWhenFull(t, Publish, func(r *Request) error {
		_, err := r.ReadBody(Body{Reader: r.r.Body, Limit: batchBytes, Length: r.r.ContentLength})
		return err
	})
	_, err := io.WriteString(conn, "POST / HTTP/1.1\r\nHost: test\r\nContent-Length: 9000000\r\n\r\n"+strings.Repeat(" ", 2*smallBytes))
	require.NoError(t, err)
	require.ErrorIs(t, <-result, ErrTooSlow)
}

func TestAStalledReaderIsCutOffWhenMemoryIsShort(t *testing.T) {
	t.Parallel()
	const size = 64 << 20 // more than the system's buffers take
	conn, result := serveWhenFull(t, ReadEvents, func(r *Request) error {
		r.Send(make([]byte, size))
		return nil
	})
	_, err := io.WriteString(conn, "GET / HTTP/1.1\r\nHost: test\r\n\r\n")
	require.NoError(t, err)
	require.NoError(t, <-result)
	received, _ := io.Copy(io.Discard, conn)
	require.Less(t, received, int64(size))
}

// watchedWriter calls during while a response is being written.
type watchedWriter struct {
	http.ResponseWriter
	during func()
}

func (w watchedWriter) Write(body []byte) (int, error) {
	w.during()
	return len(body), nil
}

func TestASlowReaderHoldsOnlyItsOwnCallersPlace(t *testing.T) {
	t.Parallel()
	l := newLimits(time.Millisecond)
	slow := newCaller()
	for _, caller := range []Caller{slow, newCaller(), newCaller()} {
		mustAdmit(t, l, ReadEvents, caller)
	}
	var own, others error
	request := begin(t, watchedWriter{during: func() {
		_, own = admit(t, l, ReadEvents, slow)
		_, others = admit(t, l, ReadEvents, newCaller())
	}}, ReadEvents)
	require.NoError(t, l.Admit(request, slow))
	request.Send(make([]byte, 8<<20))
	require.ErrorIs(t, own, ErrCallerBusy)
	require.NoError(t, others)
}
