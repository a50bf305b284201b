package overload

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/portal"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func TestOneOrganizationReadsOnSixtyFourConnections(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t)
	org, reader := server.NewOrg()
	endpoint := reader.Register(rig.Nowhere).ID
	server.Post("events/batch", batchOf(250, 1000, `"org_id":"`+org+`"`, later())).Is(http.StatusAccepted)
	receiver := testkit.NewReceiver(t, http.StatusOK)
	server.Register(receiver.URL)

	flood := func(route string) {
		reads := newTally(t)
		during(64, func(int) { reads.send(reader, http.MethodGet, route, nil) }, func() {
			server.AwaitStatus(server.Publish(`{}`), "success")
			server.Get("events")
		})
		reads.require(http.StatusOK, http.StatusTooManyRequests)
		t.Logf("%s: %v, peak %.0f MB", route, reads.statuses, server.PeakMB())
		time.Sleep(time.Second) // The token's rate recovers.
	}
	flood("events?limit=250")
	flood("webhooks/" + endpoint + "/stats")
	server.Post("events/batch", batchOf(10, 1<<20-200, `"org_id":"`+org+`"`, later())).Is(http.StatusAccepted)
	flood("events?limit=250")
	require.Less(t, server.PeakMB(), float64(maxMB))
}

// visitPortal serves a rig's portal, over TLS as its cookie demands.
// firstWrite, unless nil, is called when an export starts to be sent.
func visitPortal(t *testing.T, r *rig.Rig, firstWrite func()) browser {
	pages := portal.New(portal.Config{Service: r.Service, Observer: r.Metrics, Log: rig.Quiet}, http.NotFoundHandler())
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if strings.HasSuffix(request.URL.Path, ".csv") {
			w = hookedWriter{ResponseWriter: w, hook: sync.OnceFunc(firstWrite)}
		}
		pages.ServeHTTP(w, request)
	}))
	t.Cleanup(server.Close)
	visitor := newBrowser(t, server.URL)
	visitor.client.Transport = server.Client().Transport
	return visitor
}

type hookedWriter struct {
	http.ResponseWriter
	hook func()
}

func (w hookedWriter) Write(body []byte) (int, error) {
	w.hook()
	return w.ResponseWriter.Write(body)
}

func (w hookedWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func TestAllOfAnOrganizationsCredentialsShareItsBudget(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	org, owner := r.NewOrg()
	_, other := r.NewOrg()
	visitor := visitPortal(t, r, nil)
	require.Equal(t, http.StatusOK, visitor.signIn(owner.Token).status)
	for range 4 {
		token := r.Post("tokens", `{"role":"org","org_id":"`+org+`"}`).Text("token")
		stall(t, r.As(token), "webhooks", 100, 1)
	}

	refused := owner.Post("portal-links", "{}")
	refused.Refuses(http.StatusTooManyRequests, "too many requests in flight")
	require.Equal(t, "1", refused.Header.Get("Retry-After"))
	visitor.open("/portal/sign-out", url.Values{}).requireRefused(t, http.StatusTooManyRequests)

	owner.Get("webhooks")
	other.Post("portal-links", "").Is(http.StatusCreated)
	r.With("X-Org-Id", org).Post("portal-links", "").Is(http.StatusCreated)
}

// export downloads the CSV of 300 deliveries, which is two pages.
func export(t *testing.T, firstWrite func(*rig.Rig)) page {
	r := rig.New(t, rig.Options{})
	r.Register(rig.Nowhere)
	r.PublishMany(300)
	visitor := visitPortal(t, r, func() { firstWrite(r) })
	require.Equal(t, http.StatusOK, visitor.signIn(r.Token).status)
	return visitor.open("/portal/orgs/"+r.Service.DefaultOrg().String()+"/deliveries.csv", nil)
}

func TestAnExportOutlastsTheDeadlineOfARequest(t *testing.T) {
	t.Parallel()
	csv := export(t, func(*rig.Rig) { time.Sleep(16 * time.Second) })
	require.NoError(t, csv.err)
	require.Equal(t, 301, strings.Count(csv.body, "\n"))
}

func TestAnExportThatFailsHalfwayDoesNotLookComplete(t *testing.T) {
	t.Parallel()
	csv := export(t, func(r *rig.Rig) {
		assert.NoError(t, r.DB.Write(t.Context(), func(tx *gorm.DB) error { return tx.Exec("ALTER TABLE deliveries RENAME TO gone").Error }))
	})
	require.Error(t, csv.err)
	require.True(t, strings.HasSuffix(csv.body, "is incomplete\n"))
}

func TestASilentDatabaseGivesRefusalsAndFewLogLines(t *testing.T) {
	t.Parallel()
	relay, databaseURL := testkit.RelayDatabase(t, testkit.Database(t))
	server := testkit.Serve(t, "--database-url", databaseURL)
	org, owner := server.NewOrg()
	visitor := newBrowser(t, server.URL)
	require.Equal(t, http.StatusOK, visitor.signIn(owner.Token).status)

	relay.BlackHole()
	lists := newTally(t)
	var all sync.WaitGroup
	defer all.Wait()
	for range 50 {
		all.Go(func() { lists.send(owner, http.MethodGet, "events", nil) })
	}
	all.Go(func() { lists.send(server.API, http.MethodGet, "deliveries", nil) })
	visitor.open("/portal/orgs/"+org+"/deliveries", nil).requireRefused(t, http.StatusServiceUnavailable)
	all.Wait()

	lists.require(http.StatusServiceUnavailable)
	server.AwaitOutput("a request was refused")
	require.Less(t, strings.Count(server.Output(), "/notifications/events"), 5)
}
