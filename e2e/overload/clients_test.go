package overload

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func TestPublishingAFileOutlastsRefusals(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	target, err := url.Parse(r.URL)
	require.NoError(t, err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	refusals := []int{http.StatusTooManyRequests, http.StatusServiceUnavailable}
	var tries atomic.Int32
	busy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if request.Method == http.MethodGet {
			proxy.ServeHTTP(w, request)
			return
		}
		try := int(tries.Add(1))
		if try > len(refusals) {
			proxy.ServeHTTP(w, request)
			return
		}
		w.Header().Set("Retry-After", "1")
		w.WriteHeader(refusals[try-1])
	}))
	t.Cleanup(busy.Close)

	command := testkit.Command(t, "publish", "--file", "-")
	command.Env = []string{"POSTRIDER_URL=" + busy.URL, "POSTRIDER_TOKEN=" + r.Token}
	command.Stdin = testkit.Event(`{}`)
	require.Zero(t, command.Run())
	require.EqualValues(t, 3, tries.Load())
	require.Len(t, r.All("events?"), 1)
}

func TestTheOpenAPIDocumentHasRetryAfter(t *testing.T) {
	t.Parallel()
	document := rig.New(t, rig.Options{}).Get("/openapi.json")
	for _, operation := range []string{"/notifications/events/batch.post", `/openapi\.json.get`} {
		for _, status := range []string{"429", "503"} {
			require.Equal(t, "integer", document.Text("paths."+operation+".responses."+status+".headers.Retry-After.schema.type"), operation)
		}
	}
}
