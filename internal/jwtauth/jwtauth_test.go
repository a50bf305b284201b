package jwtauth

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	acme   = uuid.MustParse("3f2b8c1e-5d4a-4e6f-9a7b-0c1d2e3f4a5b")
	start  = time.Unix(1_800_000_000, 0)
	expiry = start.Add(24 * time.Hour)
)

type claims map[string]any

// platform serves a key set, and keeps the clock of a verifier that trusts it.
type platform struct {
	*Verifier
	// published is nil during an outage.
	published atomic.Pointer[[]byte]
	fetches   atomic.Int32
	elapsed   atomic.Int64
}

func newPlatform(t *testing.T, orgClaim string, keys ...jose.JSONWebKey) *platform {
	t.Helper()
	p := &platform{}
	p.publish(t, keys...)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		p.fetches.Add(1)
		if set := p.published.Load(); set != nil {
			_, _ = w.Write(*set)
		} else {
			w.WriteHeader(http.StatusBadGateway)
		}
	}))
	t.Cleanup(server.Close)
	var err error
	p.Verifier, err = newVerifier(
		Config{JWKSURL: server.URL, Issuer: "https://id.example", Audience: "hooks", OrgClaim: orgClaim},
		func() time.Time { return start.Add(time.Duration(p.elapsed.Load())) },
	)
	require.NoError(t, err)
	return p
}

func (p *platform) publish(t *testing.T, keys ...jose.JSONWebKey) {
	t.Helper()
	set := []byte(`{"keys":[{"kty":"not yet invented"}`)
	for _, key := range keys {
		if _, symmetric := key.Key.([]byte); !symmetric {
			key = key.Public()
		}
		text, err := key.MarshalJSON()
		require.NoError(t, err)
		set = fmt.Appendf(set, ",%s", text)
	}
	p.published.Store(new(append(set, "]}"...)))
}

// wait moves the clock on, once any fetch in flight has ended.
func (p *platform) wait(d time.Duration) {
	p.issuer.keys.mu.Lock()
	fetching := p.issuer.keys.fetching
	p.issuer.keys.mu.Unlock()
	if fetching != nil {
		<-fetching
	}
	p.elapsed.Add(int64(d))
}

func (p *platform) try(t *testing.T, token string) error {
	t.Helper()
	_, _, err := p.Verify(t.Context(), token)
	return err
}

func newKey(t *testing.T, id string) jose.JSONWebKey {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	return jose.JSONWebKey{Key: key, KeyID: id, Algorithm: "ES256"}
}

// sign makes a good token but for changes, in which nil removes a claim.
func sign(t *testing.T, key jose.JSONWebKey, changes claims) string {
	t.Helper()
	all := claims{"iss": "https://id.example", "aud": []string{"other", "hooks"}, "exp": expiry.Unix(), "org": acme}
	maps.Copy(all, changes)
	maps.DeleteFunc(all, func(_ string, value any) bool { return value == nil })
	payload, err := json.Marshal(all)
	require.NoError(t, err)
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.SignatureAlgorithm(key.Algorithm), Key: key}, nil)
	require.NoError(t, err)
	signed, err := signer.Sign(payload)
	require.NoError(t, err)
	token, err := signed.CompactSerialize()
	require.NoError(t, err)
	return token
}

func TestAGoodTokenNamesItsOrganization(t *testing.T) {
	t.Parallel()
	rsaKey, err := rsa.GenerateKey(rand.Reader, 2048)
	require.NoError(t, err)
	keys := []jose.JSONWebKey{
		newKey(t, "ec"), newKey(t, ""),
		{Key: rsaKey, KeyID: "rs", Algorithm: "RS256"},
		{Key: rsaKey, KeyID: "ps", Algorithm: "PS384"},
		{Key: ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), KeyID: "ed", Algorithm: "EdDSA"},
	}
	p := newPlatform(t, "org", keys...)
	for _, key := range keys {
		org, expires, err := p.Verify(t.Context(), sign(t, key, nil))
		require.NoError(t, err, key.KeyID)
		assert.Equal(t, acme, org.ID)
		assert.True(t, expiry.Equal(expires))
	}
	assert.EqualValues(t, 1, p.fetches.Load())
}

func TestABadTokenIsRefused(t *testing.T) {
	t.Parallel()
	key, encrypting := newKey(t, "a"), newKey(t, "b")
	encrypting.Use = "enc"
	shared := jose.JSONWebKey{Key: make([]byte, 32), KeyID: "c", Algorithm: "HS256"}
	p := newPlatform(t, "org", key, encrypting, shared)
	payload := strings.Split(sign(t, key, nil), ".")[1]
	for name, token := range map[string]string{
		"not a token":        "hello",
		"too long":           sign(t, key, claims{"pad": strings.Repeat("x", maxTokenBytes)}),
		"unsigned":           base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + payload + ".",
		"symmetric":          sign(t, shared, nil),
		"another signer":     sign(t, newKey(t, "a"), nil),
		"an encryption key":  sign(t, encrypting, nil),
		"another issuer":     sign(t, key, claims{"iss": "https://other.example"}),
		"another audience":   sign(t, key, claims{"aud": "other"}),
		"expired":            sign(t, key, claims{"exp": start.Unix() - 1}),
		"no expiry":          sign(t, key, claims{"exp": nil}),
		"not valid yet":      sign(t, key, claims{"nbf": start.Unix() + 3600}),
		"no organization":    sign(t, key, claims{"org": nil}),
		"an unset variable":  sign(t, key, claims{"org": "undefined"}),
		"the nil UUID":       sign(t, key, claims{"org": uuid.Nil}),
		"many organizations": sign(t, key, claims{"org": []uuid.UUID{acme}}),
		"a list of bytes":    sign(t, key, claims{"org": [16]int{1}}),
	} {
		err := p.try(t, token)
		require.Error(t, err, name)
		assert.NotErrorIs(t, err, ErrKeysUnavailable, name)
	}
}

func TestTheClaimMayHoldAnOwnID(t *testing.T) {
	t.Parallel()
	key := newKey(t, "a")
	for want, given := range map[string]claims{"cus_8841": {"org": "cus_8841"}, "8841": {"org": 8841}} {
		org, _, err := newPlatform(t, "org", key).Verify(t.Context(), sign(t, key, given))
		require.NoError(t, err)
		assert.Equal(t, want, org.Own)
	}
}

func TestTheClaimIsANameOrAPath(t *testing.T) {
	t.Parallel()
	key := newKey(t, "a")
	for claim, given := range map[string]claims{
		"https://acme.example/org":     {"https://acme.example/org": strings.ToUpper(acme.String())},
		"app.tenant.id":                {"app": claims{"tenant": claims{"id": acme}}},
		"https://acme.example/app.org": {"https://acme.example/app": claims{"org": acme}},
		"a.b":                          {"a.b": acme, "a": claims{"b": uuid.Max}},
	} {
		org, _, err := newPlatform(t, claim, key).Verify(t.Context(), sign(t, key, given))
		require.NoError(t, err, claim)
		assert.Equal(t, acme, org.ID)
	}
}

func TestAfterRotationTheNewKeyIsAcceptedAndTheOldRefused(t *testing.T) {
	t.Parallel()
	old, next := newKey(t, "old"), newKey(t, "next")
	p := newPlatform(t, "org", old)
	require.NoError(t, p.try(t, sign(t, old, nil)))

	p.publish(t, old, next)
	require.NoError(t, p.try(t, sign(t, next, nil)))

	p.publish(t, next)
	p.wait(refreshAfter + time.Second)
	require.NoError(t, p.try(t, sign(t, next, nil)))
	p.wait(0)
	assert.ErrorIs(t, p.try(t, sign(t, old, nil)), errSignature)
}

func TestAFloodOfUnknownKeysCausesFewFetches(t *testing.T) {
	t.Parallel()
	known, next := newKey(t, "known"), newKey(t, "next")
	p := newPlatform(t, "org", known)
	var flood sync.WaitGroup
	for i := range 200 {
		token := sign(t, newKey(t, strconv.Itoa(i)), nil)
		flood.Go(func() { assert.ErrorIs(t, p.try(t, token), errSignature) })
	}
	flood.Wait()
	assert.LessOrEqual(t, int(p.fetches.Load()), fetchBurst)
	require.NoError(t, p.try(t, sign(t, known, nil)))

	p.publish(t, next)
	p.wait(fetchEvery)
	assert.NoError(t, p.try(t, sign(t, next, nil)))
}

func TestKeysOutlastAShortOutageOnly(t *testing.T) {
	t.Parallel()
	key := newKey(t, "a")
	p, token := newPlatform(t, "org", key), sign(t, key, nil)
	require.NoError(t, p.try(t, token))

	p.published.Store(nil)
	p.wait(trustFor / 2)
	require.NoError(t, p.try(t, token))
	require.ErrorIs(t, p.try(t, sign(t, newKey(t, "b"), nil)), ErrKeysUnavailable)

	p.wait(trustFor)
	for range 2 * fetchBurst {
		require.ErrorIs(t, p.try(t, token), ErrKeysUnavailable)
	}

	p.publish(t, key)
	p.wait(fetchEvery)
	assert.NoError(t, p.try(t, token))
}

func TestAResponseThatIsNotAKeySetCountsAsAnOutage(t *testing.T) {
	t.Parallel()
	for _, response := range []string{"<html>", `{"jwks_uri":"elsewhere"}`} {
		p := newPlatform(t, "org")
		p.published.Store(new([]byte(response)))
		assert.ErrorIs(t, p.try(t, sign(t, newKey(t, "a"), nil)), ErrKeysUnavailable)
	}
}

func TestAWrongSettingIsNamed(t *testing.T) {
	t.Parallel()
	_, err := New(Config{})
	require.ErrorContains(t, err, "--jwks-url, --jwt-issuer, --jwt-audience, --jwt-org-claim")
	_, err = New(Config{JWKSURL: "id.example/keys", Issuer: "a", Audience: "b", OrgClaim: "c"})
	assert.ErrorContains(t, err, "--jwks-url must be")
}
