package proxy

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

// gate stands before Temporal as a hosted cluster's front does: it demands a certificate, a key and a namespace.
type gate struct {
	address, certFile, keyFile string
	// release lets the calls for a workflow's history go on.
	release chan struct{}

	mu      sync.Mutex
	headers strings.Builder
	held    int
}

func newGate(t *testing.T, temporal string) *gate {
	t.Helper()
	plain := &http.Transport{Protocols: &http.Protocols{}}
	plain.Protocols.SetUnencryptedHTTP2(true)
	forward := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: temporal})
	forward.Transport = plain
	forward.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, slog.LevelInfo)

	g := &gate{release: make(chan struct{})}
	g.certFile, g.keyFile = testkit.SelfSigned(t)
	g.address = testkit.DemandCertificate(t, g.certFile, g.keyFile, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		isHistory := strings.HasSuffix(r.URL.Path, "/GetWorkflowExecutionHistory")
		g.note(r.Header, isHistory)
		if r.Header.Get("Authorization") != "Bearer sesame" || (isHistory && r.Header.Get("Temporal-Namespace") != "default") {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		if isHistory {
			select {
			case <-g.release:
			case <-r.Context().Done():
			}
		}
		forward.ServeHTTP(w, r)
	})).Listener.Addr().String()
	return g
}

func (g *gate) note(header http.Header, held bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	fmt.Fprintln(&g.headers, header)
	if held {
		g.held++
	}
}

func (g *gate) seen() (headers string, held int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.headers.String(), g.held
}

func TestTheAPIServesTheWebUIOfAClusterWithItsTLSAndKey(t *testing.T) {
	t.Parallel()
	database := testkit.Database(t)
	cluster := testkit.Serve(t, "--database-url", database, "--retry-schedule", "1h")
	g := newGate(t, cluster.Temporal)
	down := testkit.FreeAddress(t) // Nothing listens there, as at a standby.
	newAPI := func(args ...string) *testkit.Server {
		return testkit.NewServer(t, "api", append(args, "--dev=false", "--database-url", database, "--retry-schedule", "1h",
			"--temporal-address", down+","+g.address, "--temporal-api-key=sesame",
			"--temporal-tls-ca", g.certFile, "--temporal-tls-cert", g.certFile, "--temporal-tls-key", g.keyFile)...).Up()
	}
	org, owner := cluster.NewOrg()
	owner.Register(testkit.NewReceiver(t, http.StatusServiceUnavailable).URL)
	delivery := cluster.Publish(`{}`, `"org_id":"`+org+`"`)
	workflow := "/" + owner.AwaitStatus(delivery, "failed").Text("workflow_id")
	linkOn := func(b browser) string {
		return find(t, b.signIn("/portal/orgs/"+org+"/deliveries/"+delivery, testkit.AdminToken), `id="workflow" href="([^"]*)"`)
	}

	api := newAPI("--temporal-ui-proxy")
	b := newBrowser(t, api.URL, &http.Client{})
	require.Equal(t, workflowsPage+workflow, linkOn(b))
	b.Get(workflowsPage + workflow)

	// These are more than a caller's budget for reads, and are held for longer than a read may take.
	const polls, longerThanARead = 8, 16 * time.Second
	var waiting sync.WaitGroup
	for range polls {
		waiting.Go(func() {
			answer, err := api.Try(http.MethodGet, workflowsAPI+workflow+"/history?waitNewEvent=true", "")
			assert.NoError(t, err)
			assert.NotEmpty(t, answer.Get("history.events").Array(), answer.Body)
		})
	}
	testkit.Await(t, "the long polls to reach Temporal", func() bool {
		_, held := g.seen()
		return held == polls
	})
	overdue := time.After(longerThanARead)
	api.Get("webhooks")
	b.Post(workflowsAPI+workflow+"/signal/retry", "{}").Is(http.StatusOK)
	owner.AwaitField("deliveries/"+delivery, "attempt_count", "2")

	newAPI().Do(http.MethodGet, workflowsPage, "").Refuses(http.StatusNotFound)
	other := newAPI("--temporal-ui-proxy", "--temporal-ui-url", "https://ui.example.com")
	require.Equal(t, "https://ui.example.com/namespaces/default/workflows"+workflow, linkOn(newBrowser(t, other.URL, &http.Client{})))

	<-overdue
	close(g.release)
	waiting.Wait()
	headers, _ := g.seen()
	require.NotContains(t, headers, testkit.AdminToken)
	require.NotContains(t, headers, "postrider_session")
	api.Stop()
}
