package profile_test

import (
	"bufio"
	"bytes"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/models"
)

func TestReceiversAcceptOnlyTheSignedBodyAndSecret(t *testing.T) {
	t.Parallel()
	for _, name := range everyName() {
		f := load(t, name).Format
		secret := f.NewSecret()
		m := newMessage(f, secret)
		headers, err := f.Headers(m)
		require.NoError(t, err)
		require.NoError(t, oracle.Verify(name, secret, headers, m.Body), name)
		require.ErrorIs(t, oracle.Verify(name, secret, headers, append(m.Body, ' ')), oracle.ErrMismatch, name)
		require.ErrorIs(t, oracle.Verify(name, f.NewSecret(), headers, m.Body), oracle.ErrMismatch, name)
	}
}

func TestRilletSignatureMatchesItsTestVector(t *testing.T) {
	t.Parallel()
	f := load(t, "rillet").Format
	event := &models.Event{Type: "invoice.created", Data: []byte(`{"foo":"bar","baz":"qux"}`)}
	headers, err := f.Headers(profile.Message{
		Event:      event,
		DeliveryID: uuid.MustParse("01985418-1440-77ac-8741-eff80aec8fb0"),
		Body:       f.Body(event),
		SentAt:     time.Date(2025, time.July, 29, 2, 52, 25, 0, time.UTC),
		Secrets:    []string{"U291dGggUGFyayAtIE1lZGljaW5hbCBGcmllZCBDaGlja2Vu"},
	})
	require.NoError(t, err)
	assert.Equal(t, "s1HZBdKVbE/9h3qxJtAWb5M+BX5MfkMt9g9mTZFT19c=", headers.Get("X-Rillet-Signature"))
}

func TestOverlapSignsWithAsManySecretsAsFit(t *testing.T) {
	t.Parallel()
	for _, name := range everyName() {
		f := load(t, name).Format
		capacity := 1
		if slices.Contains([]string{"rillet", "standard", "stripe", "svix"}, name) {
			capacity = 10
		}
		assert.Equal(t, capacity > 1, f.SeveralSignatures(), name)

		m := newMessage(f)
		for range 12 {
			m.Secrets = append(m.Secrets, f.NewSecret())
		}
		headers, err := f.Headers(m)
		require.NoError(t, err)
		for i, secret := range m.Secrets {
			assert.Equal(t, i < capacity, oracle.Verify(name, secret, headers, m.Body) == nil, "%s, secret %d", name, i)
		}
	}
}

func TestEd25519IsSentBesideTheHMAC(t *testing.T) {
	t.Parallel()
	f := load(t, "standard").Format
	m := newMessage(f, f.NewSecret())
	m.SigningSeed = bytes.Repeat([]byte{7}, 32)
	headers, err := f.Headers(m)
	require.NoError(t, err)

	key := f.PublicKey(m.SigningSeed)
	require.NoError(t, oracle.VerifyEd25519(key, headers, m.Body))
	require.NoError(t, oracle.Verify("standard", m.Secrets[0], headers, m.Body))
	require.ErrorIs(t, oracle.VerifyEd25519(key, headers, append(m.Body, ' ')), oracle.ErrMismatch)
	require.ErrorIs(t, oracle.VerifyEd25519(f.PublicKey(make([]byte, 32)), headers, m.Body), oracle.ErrMismatch)

	assert.Empty(t, f.PublicKey(nil))
	for _, name := range everyName() {
		assert.Equal(t, name == "standard", load(t, name).Format.Asymmetric(), name)
	}
}

func TestNothingIsSentWithoutUsableKeys(t *testing.T) {
	t.Parallel()
	f := load(t, "standard").Format
	_, err := f.Headers(newMessage(f))
	require.ErrorContains(t, err, "no live secret")
	_, err = f.Headers(newMessage(f, "whsec_!"))
	require.ErrorContains(t, err, "base64")
	m := newMessage(f, f.NewSecret())
	m.SigningSeed = []byte("short")
	_, err = f.Headers(m)
	require.ErrorContains(t, err, "seed")
}

func TestNewSecretsHaveTheContractsForm(t *testing.T) {
	t.Parallel()
	const hex, base64 = `[0-9a-f]{64}$`, `[A-Za-z0-9+/]{43}=$`
	for name, pattern := range map[string]string{
		"rialto": hex, "rialto-bridge": hex, "fractal": hex,
		"custody": base64, "rillet": base64, "standard": "whsec_" + base64, "svix": "whsec_" + base64,
	} {
		f := load(t, name).Format
		assert.Regexp(t, "^"+pattern, f.NewSecret())
		assert.NoError(t, f.CheckSecret(f.NewSecret()))
	}
}

func TestCarriedOverSecretsNeedOnlyBeAbleToSign(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ format, secret, refusal string }{
		{"rialto", "pässword 1", ""},
		{"custody", "not base64!", ""},
		{"rillet", "c2hvcnQ", ""},
		{"standard", "c2hvcnQ=", ""},
		{"standard", "whsec_c2hvcnQ=\n", ""},
		{"rialto", " \t", "empty"},
		{"rialto", "hunter\xff", "UTF-8"},
		{"rialto", strings.Repeat("hunter", 200), "longer than 1024 bytes"},
		{"rillet", "hunter-2", "must be base64 text"},
		{"standard", "whsec_hunter!", "must be whsec_ followed by base64 text"},
		{"standard", "whsec_", "must be whsec_ followed by base64 text"},
	} {
		err := load(t, c.format).Format.CheckSecret(c.secret)
		if c.refusal == "" {
			require.NoError(t, err, c.secret)
			continue
		}
		require.ErrorContains(t, err, c.refusal)
		assert.NotContains(t, err.Error(), "hunter")
	}
}

func TestSampleRequestVerifies(t *testing.T) {
	t.Parallel()
	for _, name := range everyName() {
		if name == "standard" || name == "svix" {
			continue // its library refuses the sample's fixed time
		}
		text, secret, err := load(t, name).Sample()
		require.NoError(t, err)
		rest := bufio.NewReader(strings.NewReader(text))
		request, err := http.ReadRequest(rest)
		require.NoError(t, err)
		body, err := io.ReadAll(rest)
		require.NoError(t, err)
		assert.NoError(t, oracle.Verify(name, secret, request.Header, body), name)
	}
}
