package egress

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

// serveTokens hands out token-1, token-2 and so on.
func serveTokens(t *testing.T) *OAuth {
	t.Helper()
	var issued atomic.Int32
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		id, _, _ := r.BasicAuth()
		assert.Equal(t, "client", id)
		assert.Equal(t, "client_credentials", r.FormValue("grant_type"))
		assert.Equal(t, "read write", r.FormValue("scope"))
		assert.Equal(t, "api", r.FormValue("audience"))
		w.Header().Set("Content-Type", "application/json")
		_, _ = fmt.Fprintf(w, `{"access_token":"token-%d","expires_in":3600}`, issued.Add(1))
	})
	return &OAuth{TokenURL: server.URL, ClientID: "client", ClientSecret: "hush", Audience: "api", Scopes: []string{"read", "write"}}
}

func echoAuthorization(w http.ResponseWriter, r *http.Request) {
	if r.URL.Path == "/reject" {
		w.WriteHeader(http.StatusUnauthorized)
	}
	_, _ = fmt.Fprint(w, r.Header.Values("Authorization"))
}

func TestOneTokenServesManyPosts(t *testing.T) {
	t.Parallel()
	client, r := devClient(t), request(serve(t, echoAuthorization).URL)
	r.OAuth = serveTokens(t)
	r.Header = http.Header{"authorization": {"stale"}}
	var senders sync.WaitGroup
	for range 32 {
		senders.Go(func() { assert.Equal(t, "[Bearer token-1]", client.Post(t.Context(), r).Body) })
	}
	senders.Wait()

	r.OAuth.ClientSecret = "another"
	assert.Equal(t, "[Bearer token-2]", client.Post(t.Context(), r).Body, "a token is not lent to another secret")
}

func TestARejectedTokenIsDroppedWithoutASecondPost(t *testing.T) {
	t.Parallel()
	client, server, credentials := devClient(t), serve(t, echoAuthorization), serveTokens(t)
	rejected := client.Post(t.Context(), Request{URL: server.URL + "/reject", OAuth: credentials, Timeout: patient})
	assert.Equal(t, OutcomeStatus, rejected.Outcome)
	assert.Equal(t, "[Bearer token-1]", rejected.Body)
	assert.Equal(t, "[Bearer token-2]", client.Post(t.Context(), Request{URL: server.URL, OAuth: credentials, Timeout: patient}).Body)
}

func TestWithoutATokenNothingIsPosted(t *testing.T) {
	t.Parallel()
	receiver := serve(t, func(http.ResponseWriter, *http.Request) { t.Error("the receiver was reached") })
	const asJSON = "\r\nConnection: close\r\nContent-Type: application/json\r\n\r\n"
	for tokenURL, words := range map[string]string{
		"https://10.0.0.7/token":  "address guard",
		"https://nowhere.example": "does not resolve",
		"ftp://auth.example":      "not supported",
		serveRaw(t, "HTTP/1.1 401 No"+asJSON+`{"error":"invalid_client","error_description":"hush"}`): "401 Unauthorized (invalid_client)",
		serveRaw(t, "HTTP/1.1 307 Go\r\nLocation: "+receiver.URL+asJSON):                              "status 307",
		serveRaw(t, "HTTP/1.1 200 OK"+asJSON+"<html>"):                                                "no usable access_token",
		serveRaw(t, "HTTP/1.1 200 OK"+asJSON+`{"access_token":"a\r\nX: 1"}`):                          "no usable access_token",
	} {
		r := request(receiver.URL)
		r.OAuth = &OAuth{TokenURL: tokenURL + "?key=hush", ClientID: "client", ClientSecret: "hush"}
		result := devClient(t).Post(t.Context(), r)
		assert.Equal(t, OutcomeAuth, result.Outcome)
		assert.Contains(t, result.Message, words)
		assert.NotContains(t, result.Message, "hush")
	}
}

func TestTheTokenIsFetchedInsideTheTimeout(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		client := newClient(t, Config{AllowHTTP: true, Resolver: resolveTo(publicIP), Dialer: piped(func(conn net.Conn) {
			_, _ = io.Copy(io.Discard, conn)
		})})
		r := request("http://hooks.example")
		r.OAuth = &OAuth{TokenURL: "http://auth.example"}
		result := client.Post(t.Context(), r)
		assert.Equal(t, OutcomeAuth, result.Outcome)
		assert.Contains(t, result.Message, "timeout")
		assert.Equal(t, r.Timeout, result.Duration)
	})
}

func TestATokenIsRenewedBeforeItExpires(t *testing.T) {
	t.Parallel()
	now := time.Now()
	for life, kept := range map[time.Duration]time.Duration{
		10 * time.Second: 5 * time.Second, 5 * time.Minute: 270 * time.Second, 24 * time.Hour: time.Hour,
	} {
		assert.Equal(t, kept, renewalTime(now.Add(life), now).Sub(now))
	}
	assert.Equal(t, time.Hour, renewalTime(time.Time{}, now).Sub(now))
}

func TestTheTokenServersRealErrorIsReported(t *testing.T) {
	t.Parallel()
	const prefix = "the token URL responded with status "
	for _, c := range []struct {
		takesBasic bool
		status     int
		body, want string
	}{
		{true, 400, `{"error":"invalid_scope"}`, prefix + "400 Bad Request (invalid_scope)"},
		{true, 503, ``, prefix + "503 Service Unavailable"},
		{true, 500, ``, prefix + "500 Internal Server Error"},
		{true, 401, `{"error":"invalid_client"}`, prefix + "401 Unauthorized (invalid_client)"},
		{true, 200, `{}`, "the token URL's response has no usable access_token"},
		{true, 400, `{"error":"invalid_request"}`, "with Basic authentication, " + prefix + "400 Bad Request (invalid_request); " +
			"with the credentials in the form, " + prefix + "401 Unauthorized (invalid_client)"},
		{false, 400, `{"error":"invalid_scope"}`, prefix + "400 Bad Request (invalid_scope)"},
		{false, 503, ``, prefix + "503 Service Unavailable"},
		{false, 200, `{"access_token":"t"}`, ""},
	} {
		issuer := serve(t, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Type", "application/json")
			if _, _, basic := r.BasicAuth(); basic != c.takesBasic {
				w.WriteHeader(http.StatusUnauthorized)
				_, _ = io.WriteString(w, `{"error":"invalid_client"}`)
				return
			}
			w.WriteHeader(c.status)
			_, _ = io.WriteString(w, c.body)
		})
		r := request(serve(t, respondOK).URL)
		r.OAuth = &OAuth{TokenURL: issuer.URL, ClientID: "client", ClientSecret: "hush"}
		assert.Equal(t, c.want, strings.TrimPrefix(devClient(t).Post(t.Context(), r).Message, "no OAuth token: "))
	}
}
