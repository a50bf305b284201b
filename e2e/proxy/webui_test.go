package proxy

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

const (
	workflowsPage = "/temporal/namespaces/default/workflows"
	workflowsAPI  = "/temporal/api/v1/namespaces/default/workflows"
)

// platformKeys returns the URL of a key set, and a function that makes an organization's access token.
func platformKeys(t *testing.T) (string, func(org string) string) {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	set, err := json.Marshal(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: key.Public(), Algorithm: "ES256", Use: "sig"}}})
	require.NoError(t, err)
	keys := testkit.NewReceiver(t, http.StatusOK)
	keys.Handle(func(w http.ResponseWriter, _ testkit.Request) { _, _ = w.Write(set) })
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: key}, nil)
	require.NoError(t, err)
	return keys.URL, func(org string) string {
		claims := jwt.Claims{Issuer: "platform", Audience: jwt.Audience{"hooks"}, Subject: org, Expiry: jwt.NewNumericDate(time.Now().Add(time.Hour))}
		token, err := jwt.Signed(signer).Claims(claims).Serialize()
		require.NoError(t, err)
		return token
	}
}

func TestTheWebUIIsForAdminsAlone(t *testing.T) {
	t.Parallel()
	keys, accessToken := platformKeys(t)
	server := testkit.Serve(t, "--jwks-url", keys, "--jwt-issuer=platform", "--jwt-audience=hooks", "--jwt-org-claim=sub")
	org, owner := server.NewOrg()
	newToken := func(role string) testkit.Answer {
		return server.Post("tokens", `{"role":"`+role+`"}`).Is(http.StatusCreated)
	}
	link := strings.TrimPrefix(server.Post("portal-links", "").Is(http.StatusCreated).Text("url"), server.URL)
	platform := server.As(accessToken(org))
	platform.Get("webhooks")

	for _, path := range []string{"/temporal", workflowsPage, workflowsAPI, "/temporal/api/v1/settings", "/temporal/favicon.ico"} {
		server.Get(path)
		for _, other := range []testkit.API{owner, platform, server.As(newToken("publisher").Text("token"))} {
			other.Do(http.MethodGet, path, "").Is(http.StatusForbidden)
		}
		for _, token := range []string{"", "wrong", strings.TrimPrefix(link, "/portal/enter?link=")} {
			server.As(token).Do(http.MethodGet, path, "").Is(http.StatusUnauthorized)
		}
	}

	t.Run("an organization's session", func(t *testing.T) {
		client := &http.Client{}
		b := newBrowser(t, server.URL, client)
		b.Get(link)
		b.Do(http.MethodGet, workflowsPage, "").Is(http.StatusForbidden)
		portal, err := url.Parse(server.URL + "/portal")
		require.NoError(t, err)
		b.With("Cookie", client.Jar.Cookies(portal)[0].String()).Do(http.MethodGet, workflowsAPI, "").Is(http.StatusForbidden)
	})
	t.Run("an admin's session ends with its token", func(t *testing.T) {
		b, token := newBrowser(t, server.URL, &http.Client{}), newToken("admin")
		cameBack := b.signIn("/temporal/render?theme=dark&content=hello", token.Text("token")).Is(http.StatusOK)
		require.Contains(t, cameBack.Body, "<p>hello</p>")
		server.Do(http.MethodDelete, "tokens/"+token.Text("id"), "").Is(http.StatusNoContent)
		b.With("Accept", "*/*").Do(http.MethodGet, workflowsAPI, "").Is(http.StatusUnauthorized)
	})
	t.Run("a session of the portal leads in, until it is signed out", func(t *testing.T) {
		b := newBrowser(t, server.URL, &http.Client{})
		home := b.signIn("/portal", testkit.AdminToken).Is(http.StatusOK)
		require.Equal(t, "default", b.Get("/temporal/api/v1/settings").Text("DefaultNamespace"))
		b.submit(home, "/sign-out", url.Values{}).Is(http.StatusOK)
		require.Contains(t, b.Do(http.MethodGet, workflowsPage, "").Is(http.StatusUnauthorized).Body, "Sign in")
	})
}

func TestOtherSitesCanNeitherCallNorFrameTheWebUI(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t, "--portal-frame-origin", "https://app.example.com", "--retry-schedule", "1h")
	server.Register(testkit.NewReceiver(t, http.StatusServiceUnavailable).URL)
	delivery := server.Publish(`{}`)
	record := server.AwaitStatus(delivery, "failed")
	retry := workflowsAPI + "/" + record.Text("workflow_id") + "/signal/retry"

	for _, other := range []testkit.API{
		server.With("Sec-Fetch-Site", "cross-site"), server.With("Sec-Fetch-Site", "same-site"),
		server.With("Origin", "https://app.example.com"), server.With("Origin", "null"),
	} {
		other.Post(retry, "{}").Is(http.StatusForbidden)
		other.Do(http.MethodGet, workflowsAPI, "").Is(http.StatusForbidden)
		other.With("Sec-Fetch-Dest", "iframe").Do(http.MethodGet, workflowsPage, "").Is(http.StatusForbidden)
		followedLink := other.With("Sec-Fetch-Dest", "document")
		followedLink.Get(workflowsPage)
		followedLink.Post(retry, "{}").Is(http.StatusForbidden)
		followedLink.Do(http.MethodGet, "/temporal/render?content=hello", "").Is(http.StatusForbidden)
	}
	page := server.Get(workflowsPage)
	require.Contains(t, page.Header.Get("Content-Security-Policy"), "frame-ancestors 'self';")
	require.Equal(t, "SAMEORIGIN", page.Header.Get("X-Frame-Options"))
	require.Contains(t, page.Body, "script-src 'strict-dynamic'")

	server.With("Origin", server.URL).Post(retry, "{}").Is(http.StatusOK)
	server.AwaitField("deliveries/"+delivery, "attempt_count", "2")
}
