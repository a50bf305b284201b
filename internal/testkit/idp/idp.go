// Package idp is an OpenID Connect provider for tests. It signs its tokens, checks the client, the redirect URL and
// PKCE, and takes each code once.
package idp

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The one client, and the group of admins.
const (
	ClientID     = "postrider"
	ClientSecret = "client secret+for/the:tests"
	AdminGroup   = "postrider-admins"
)

// Claims is a JSON object.
type Claims map[string]any

// Login says what happens to someone who comes to the provider.
type Login struct {
	// Claims are added to, or replace, the ID token's iss, aud, sub, exp and nonce.
	Claims Claims
	// UserInfo is added to the UserInfo endpoint's sub.
	UserInfo Claims
	// WrongKey has the ID token signed by a key that is not published.
	WrongKey bool
	// Refusal, if set, is the description of an access_denied.
	Refusal string
}

// Admin is the login of a member of AdminGroup.
func Admin(name string) Login {
	return Login{Claims: Claims{"name": name, "groups": []string{"staff", AdminGroup}}}
}

type grant struct {
	login   Login
	request url.Values
}

// Provider is a running provider.
type Provider struct {
	// URL is the issuer. Its host is localhost, which to a browser is another site than 127.0.0.1.
	URL string
	// Down makes it respond with 503, and Stalled makes it not respond.
	Down, Stalled atomic.Bool
	// Exchanges counts the requests to the token endpoint.
	Exchanges atomic.Int64

	t             testing.TB
	redirectURL   string
	key, wrongKey *ecdsa.PrivateKey

	mu       sync.Mutex
	login    Login
	codes    map[string]grant
	accesses map[string]Login
}

// Start runs a provider at which the portal of the server at publicURL is registered.
func Start(t testing.TB, publicURL string) *Provider {
	t.Helper()
	p := &Provider{
		t: t, redirectURL: publicURL + "/portal/sso/callback", key: newKey(t), wrongKey: newKey(t),
		codes: map[string]grant{}, accesses: map[string]Login{},
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /.well-known/openid-configuration", p.describe)
	mux.HandleFunc("GET /keys", p.keys)
	mux.HandleFunc("GET /authorize", p.loginPage)
	mux.HandleFunc("POST /authorize", p.authorize)
	mux.HandleFunc("POST /token", p.token)
	mux.HandleFunc("GET /userinfo", p.userInfo)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for p.Stalled.Load() && t.Context().Err() == nil {
			time.Sleep(10 * time.Millisecond)
		}
		if p.Down.Load() {
			http.Error(w, "down for maintenance", http.StatusServiceUnavailable)
			return
		}
		mux.ServeHTTP(w, r)
	}))
	p.URL = "http://" + strings.Replace(server.Listener.Addr().String(), "127.0.0.1", "localhost", 1)
	server.Start()
	t.Cleanup(server.Close)
	return p
}

func newKey(t testing.TB) *ecdsa.PrivateKey {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	return key
}

// Flags are the flags of a server that uses the provider, except --public-url.
func (p *Provider) Flags() []string {
	return []string{"--oidc-issuer", p.URL, "--oidc-client-id", ClientID, "--oidc-client-secret", ClientSecret, "--oidc-admin-claim", "groups=" + AdminGroup}
}

// Expect sets what happens to those who press Continue on the provider's page.
func (p *Provider) Expect(login Login) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.login = login
}

// Visit does what a browser does at authURL, and returns the URL to which it is sent back.
func (p *Provider) Visit(t testing.TB, authURL string, login Login) *url.URL {
	t.Helper()
	p.Expect(login)
	client := http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	response, err := client.PostForm(authURL, nil)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	back, err := response.Location()
	require.NoError(t, err, response.Status)
	return back
}

func (p *Provider) respond(w http.ResponseWriter, status int, body Claims) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // The client may have left.
}

func (p *Provider) describe(w http.ResponseWriter, _ *http.Request) {
	p.respond(w, http.StatusOK, Claims{
		"issuer": p.URL, "authorization_endpoint": p.URL + "/authorize", "token_endpoint": p.URL + "/token",
		"jwks_uri": p.URL + "/keys", "userinfo_endpoint": p.URL + "/userinfo",
	})
}

func (p *Provider) keys(w http.ResponseWriter, _ *http.Request) {
	p.respond(w, http.StatusOK, Claims{"keys": []jose.JSONWebKey{{Key: p.key.Public(), Use: "sig"}}})
}

func (p *Provider) loginPage(w http.ResponseWriter, _ *http.Request) {
	_, _ = io.WriteString(w, `<!doctype html><title>Provider</title><form method="post"><button>Continue</button></form>`)
}

func (p *Provider) authorize(w http.ResponseWriter, r *http.Request) {
	request := r.URL.Query()
	for name, want := range map[string]string{"client_id": ClientID, "redirect_uri": p.redirectURL, "response_type": "code", "code_challenge_method": "S256"} {
		if !assert.Equal(p.t, want, request.Get(name), name) {
			http.Error(w, "wrong "+name, http.StatusBadRequest)
			return
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	back := url.Values{"state": {request.Get("state")}}
	if p.login.Refusal == "" {
		code := rand.Text()
		p.codes[code] = grant{login: p.login, request: request}
		back.Set("code", code)
	} else {
		back.Set("error", "access_denied")
		back.Set("error_description", p.login.Refusal)
	}
	http.Redirect(w, r, p.redirectURL+"?"+back.Encode(), http.StatusSeeOther)
}

func (p *Provider) token(w http.ResponseWriter, r *http.Request) {
	p.Exchanges.Add(1)
	id, secret, _ := r.BasicAuth()
	if id != ClientID || secret != url.QueryEscape(ClientSecret) {
		p.respond(w, http.StatusUnauthorized, Claims{"error": "invalid_client"})
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	granted, found := p.codes[r.PostFormValue("code")]
	delete(p.codes, r.PostFormValue("code"))
	challenge := sha256.Sum256([]byte(r.PostFormValue("code_verifier")))
	switch {
	case !found || r.PostFormValue("redirect_uri") != p.redirectURL:
		p.respond(w, http.StatusBadRequest, Claims{"error": "invalid_grant", "error_description": "the code is unknown or used"})
	case base64.RawURLEncoding.EncodeToString(challenge[:]) != granted.request.Get("code_challenge"):
		p.respond(w, http.StatusBadRequest, Claims{"error": "invalid_grant", "error_description": "the PKCE verifier is wrong"})
	default:
		access := rand.Text()
		p.accesses[access] = granted.login
		p.respond(w, http.StatusOK, Claims{"token_type": "Bearer", "access_token": access, "id_token": p.sign(granted)})
	}
}

func (p *Provider) sign(granted grant) string {
	claims := Claims{"iss": p.URL, "aud": ClientID, "sub": "user-1", "exp": time.Now().Add(time.Hour).Unix(), "nonce": granted.request.Get("nonce")}
	maps.Copy(claims, granted.login.Claims)
	key := p.key
	if granted.login.WrongKey {
		key = p.wrongKey
	}
	payload, err := json.Marshal(claims)
	assert.NoError(p.t, err)
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: key}, nil)
	assert.NoError(p.t, err)
	signed, err := signer.Sign(payload)
	assert.NoError(p.t, err)
	token, err := signed.CompactSerialize()
	assert.NoError(p.t, err)
	return token
}

func (p *Provider) userInfo(w http.ResponseWriter, r *http.Request) {
	p.mu.Lock()
	defer p.mu.Unlock()
	login, found := p.accesses[strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")]
	if !found {
		p.respond(w, http.StatusUnauthorized, Claims{"error": "invalid_token"})
		return
	}
	claims := Claims{"sub": "user-1"}
	maps.Copy(claims, login.UserInfo)
	p.respond(w, http.StatusOK, claims)
}
