package egress

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestAFailureSaysWhatHappened(t *testing.T) {
	t.Parallel()
	resetting := listen(t, func(conn net.Conn) {
		readRequest(conn)
		if tcp, ok := conn.(*net.TCPConn); ok {
			_ = tcp.SetLinger(0)
		}
	})
	for _, c := range []struct {
		url     string
		outcome Outcome
		words   string
	}{
		{"https://nowhere.example", OutcomeDNS, "nowhere.example does not resolve"},
		{"http://" + resetting, OutcomeConnection, "was reset"},
		{serveRaw(t, ""), OutcomeConnection, "was closed"},
		{serveRaw(t, "SSH-2.0-OpenSSH_9.6\r\n"), OutcomeConnection, "not HTTP"},
		{serveRaw(t, "HTTP/1.1 200 OK\r\nX: "+strings.Repeat("a", 2*maxHeaderBytes)+"\r\n\r\n"), OutcomeConnection, "64 KiB of headers"},
		{serveRaw(t, strings.Repeat("HTTP/1.1 102 Processing\r\n\r\n", 5000)), OutcomeConnection, "connection"},
		{"https://127.0.0.1:" + portOf(serve(t, respondOK)), OutcomeTLS, "does not use TLS"},
	} {
		result := devClient(t).Post(t.Context(), request(c.url+"/in?token=hush"))
		assert.Equal(t, c.outcome, result.Outcome, c.words)
		assert.Contains(t, result.Message, c.words)
		assert.NotRegexp(t, "hush|resolver.internal", result.Message)
		assert.Zero(t, result.StatusCode)
	}
}

func TestADialErrorIsNamed(t *testing.T) {
	t.Parallel()
	for errno, words := range map[syscall.Errno]string{
		syscall.ECONNREFUSED: "was refused", syscall.EHOSTUNREACH: "unreachable", syscall.EMFILE: "could not be established",
	} {
		client := newClient(t, Config{Resolver: resolveTo(publicIP), Dialer: dialerFunc(func(context.Context, string) (net.Conn, error) {
			return nil, &net.OpError{Op: "dial", Err: os.NewSyscallError("connect", errno)}
		})})
		result := client.Post(t.Context(), request("https://down.example"))
		assert.Equal(t, OutcomeConnection, result.Outcome)
		assert.Contains(t, result.Message, words)
	}
}

// piped connects to talk in memory, so that a test can run on a fake clock.
func piped(talk func(net.Conn)) dialerFunc {
	return func(context.Context, string) (net.Conn, error) {
		ours, theirs := net.Pipe()
		go func() {
			defer theirs.Close()
			talk(theirs)
		}()
		return ours, nil
	}
}

// drip sends start at once, then a byte a second for ever.
func drip(start string) dialerFunc {
	return piped(func(conn net.Conn) {
		readRequest(conn)
		for _, err := io.WriteString(conn, start); err == nil; _, err = io.WriteString(conn, "x") {
			time.Sleep(time.Second)
		}
	})
}

func TestTheTimeoutEndsEveryKindOfStall(t *testing.T) {
	t.Parallel()
	const timeout = 10*time.Second + time.Millisecond
	silent := piped(func(conn net.Conn) { _, _ = io.Copy(io.Discard, conn) })
	for name, c := range map[string]struct {
		config  Config
		scheme  string
		outcome Outcome
		words   string
	}{
		"lookup": {Config{Resolver: resolverFunc(func(ctx context.Context, _ string) ([]netip.Addr, error) {
			<-ctx.Done()
			return nil, ctx.Err()
		})}, "http", OutcomeDNS, "did not resolve within 10"},
		"dial": {Config{Dialer: dialerFunc(func(ctx context.Context, _ string) (net.Conn, error) {
			<-ctx.Done()
			return nil, ctx.Err()
		})}, "http", OutcomeTimeout, "could not connect within 10"},
		"handshake":   {Config{Dialer: silent}, "https", OutcomeTimeout, "TLS handshake did not finish"},
		"silence":     {Config{Dialer: silent}, "http", OutcomeTimeout, "no response within 10"},
		"headers":     {Config{Dialer: drip("HTTP/1.1 200 OK\r\nX: ")}, "http", OutcomeTimeout, "no response"},
		"body of 200": {Config{Dialer: drip("HTTP/1.1 200 OK\r\n\r\n")}, "http", OutcomeSuccess, ""},
		"body of 500": {Config{Dialer: drip("HTTP/1.1 500 Oops\r\n\r\n")}, "http", OutcomeStatus, "500"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			synctest.Test(t, func(t *testing.T) {
				c.config.AllowHTTP = true
				if c.config.Resolver == nil {
					c.config.Resolver = resolveTo(publicIP)
				}
				result := newClient(t, c.config).Post(t.Context(), Request{URL: c.scheme + "://slow.example", Timeout: timeout})
				assert.Equal(t, c.outcome, result.Outcome)
				assert.Contains(t, result.Message, c.words)
				assert.Equal(t, timeout, result.Duration)
				time.Sleep(2 * time.Second) // the drip finds its connection closed
			})
		})
	}
}

func TestInterimResponsesAreSkipped(t *testing.T) {
	t.Parallel()
	url := serveRaw(t, "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Early Hints\r\n\r\nHTTP/1.1 202 Accepted\r\n\r\n")
	assert.Equal(t, http.StatusAccepted, devClient(t).Post(t.Context(), request(url)).StatusCode)
}

func TestAnUpgradeDoesNotHoldTheAttempt(t *testing.T) {
	t.Parallel()
	address := listen(t, func(conn net.Conn) {
		readRequest(conn)
		_, _ = io.WriteString(conn, "HTTP/1.1 101 Switching\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n")
		_, _ = bufio.NewReader(conn).ReadByte()
	})
	result := devClient(t).Post(t.Context(), request("http://"+address))
	assert.Equal(t, OutcomeStatus, result.Outcome)
	assert.Equal(t, http.StatusSwitchingProtocols, result.StatusCode)
}

func TestCancellingIsNotATimeout(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	address := listen(t, func(conn net.Conn) {
		cancel()
		_, _ = io.Copy(io.Discard, conn)
	})
	result := devClient(t).Post(ctx, request("http://"+address))
	assert.Equal(t, OutcomeConnection, result.Outcome)
	assert.Contains(t, result.Message, "cancelled")
}
