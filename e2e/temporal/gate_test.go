package temporal

import (
	"bytes"
	"compress/gzip"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
)

// gate is a gRPC proxy that denies some calls, as Temporal Cloud does.
type gate struct {
	address string
	denied  atomic.Pointer[[]string]
}

// onCloud are the services that Temporal Cloud denies to every key.
var onCloud = []string{"grpc.health.v1.Health", "OperatorService"}

func newGate(t *testing.T, target string, denied ...string) *gate {
	protocols := &http.Protocols{}
	protocols.SetUnencryptedHTTP2(true)
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: target})
	proxy.Transport = &http.Transport{Protocols: protocols}
	proxy.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, slog.LevelInfo)

	g := &gate{}
	g.deny(denied...)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil {
			return
		}
		call := r.URL.Path + " " + message(body)
		for _, text := range *g.denied.Load() {
			if strings.Contains(call, text) {
				w.Header().Set("Content-Type", "application/grpc")
				w.Header().Set("Grpc-Status", "7")
				w.Header().Set("Grpc-Message", "Request unauthorized.")
				return
			}
		}
		r.Body = io.NopCloser(bytes.NewReader(body))
		proxy.ServeHTTP(w, r)
	}))
	server.Config.Protocols = protocols
	server.Start()
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
	})
	g.address = server.Listener.Addr().String()
	return g
}

// deny refuses from now on the calls whose method or message contains one of texts, and no others.
func (g *gate) deny(texts ...string) { g.denied.Store(&texts) }

// message returns the bytes of a gRPC request's message, which follow a flag and a length.
func message(body []byte) string {
	body = body[min(len(body), 5):]
	if compressed, err := gzip.NewReader(bytes.NewReader(body)); err == nil {
		body, _ = io.ReadAll(compressed)
	}
	return string(body)
}
