package client_test

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/client"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/models"
)

var sentAt = time.Date(2026, time.January, 5, 8, 0, 0, 0, time.UTC)

func serverFormat(t *testing.T, name client.Format) *profile.Format {
	t.Helper()
	p, err := profile.Load(string(name))
	require.NoError(t, err)
	return p.Format
}

// sign makes a request as the server does.
func sign(t *testing.T, format *profile.Format, seed []byte, secrets ...string) (http.Header, []byte) {
	t.Helper()
	event := &models.Event{ID: uuid.New(), Type: "credit_memo.updated", Data: []byte(`{"a": "é"}`)}
	body := format.Body(event)
	spelled, err := format.Headers(profile.Message{Event: event, DeliveryID: uuid.New(), Body: body, SentAt: sentAt, Secrets: secrets, SigningSeed: seed})
	require.NoError(t, err)
	header := http.Header{}
	for name, values := range spelled {
		header.Set(name, values[0])
	}
	return header, body
}

func verifierAt(t *testing.T, now time.Time, config client.VerifierConfig) *client.Verifier {
	t.Helper()
	config.Now = func() time.Time { return now }
	v, err := client.NewVerifier(config)
	require.NoError(t, err)
	return v
}

func TestTheVerifierAgreesWithTheServerInEveryFormat(t *testing.T) {
	t.Parallel()
	require.Len(t, client.Formats(), len(profile.Names()))
	for _, name := range client.Formats() {
		t.Run(string(name), func(t *testing.T) {
			t.Parallel()
			format := serverFormat(t, name)
			secret, other := format.NewSecret(), format.NewSecret()
			with := func(now time.Time, secrets ...string) *client.Verifier {
				return verifierAt(t, now, client.VerifierConfig{Format: name, Secrets: secrets})
			}
			header, body := sign(t, format, nil, secret)
			detected, _ := client.DetectFormat(header)
			require.Equal(t, name, detected)
			require.NoError(t, with(sentAt, other, secret).Verify(header, body))
			require.ErrorIs(t, with(sentAt, other).Verify(header, body), client.ErrBadSignature)
			require.ErrorIs(t, with(sentAt, secret).Verify(header, append(bytes.Clone(body), ' ')), client.ErrBadSignature)
			require.ErrorIs(t, with(sentAt, secret).Verify(http.Header{}, body), client.ErrMissingHeader)

			if name != client.FormatRillet && name != client.FormatStandard && name != client.FormatSvix {
				require.NoError(t, with(sentAt.AddDate(1, 0, 0), secret).Verify(header, body))
				return
			}
			require.NoError(t, with(sentAt.Add(5*time.Minute), secret).Verify(header, body))
			require.ErrorIs(t, with(sentAt.Add(301*time.Second), secret).Verify(header, body), client.ErrStale)
			require.ErrorIs(t, with(sentAt.Add(-301*time.Second), secret).Verify(header, body), client.ErrStale)
			header.Del("Content-Type")
			header.Del("User-Agent")
			for changed := range header {
				forged := header.Clone()
				forged.Set(changed, "1"+header.Get(changed))
				require.ErrorIs(t, with(sentAt, secret).Verify(forged, body), client.ErrBadSignature, changed)
			}
			header, body = sign(t, format, nil, other, secret)
			require.NoError(t, with(sentAt, secret).Verify(header, body), "during an overlap")
		})
	}
}

func TestTheVerifierAcceptsRilletsTestVector(t *testing.T) {
	t.Parallel()
	v := verifierAt(t, time.Date(2025, time.July, 29, 2, 53, 0, 0, time.UTC),
		client.VerifierConfig{Format: client.FormatRillet, Secrets: []string{"U291dGggUGFyayAtIE1lZGljaW5hbCBGcmllZCBDaGlja2Vu"}})
	require.NoError(t, v.Verify(http.Header{
		"X-Rillet-Timestamp": {"2025-07-29T02:52:25Z"},
		"X-Rillet-Id":        {"01985418-1440-77ac-8741-eff80aec8fb0"},
		"X-Rillet-Entity":    {"INVOICE"},
		"X-Rillet-Event":     {"CREATED"},
		"X-Rillet-Signature": {"s1HZBdKVbE/9h3qxJtAWb5M+BX5MfkMt9g9mTZFT19c="},
	}, []byte(`{"foo":"bar","baz":"qux"}`)))
}

func TestAPublicKeyAloneVerifiesStandard(t *testing.T) {
	t.Parallel()
	format, seed := serverFormat(t, client.FormatStandard), bytes.Repeat([]byte{7}, 32)
	v := verifierAt(t, sentAt, client.VerifierConfig{Format: client.FormatStandard, PublicKeys: []string{format.PublicKey(seed)}})
	header, body := sign(t, format, seed, format.NewSecret())
	require.NoError(t, v.Verify(header, body))
	require.ErrorIs(t, v.Verify(header, body[1:]), client.ErrBadSignature)
	require.ErrorIs(t, v.Verify(sign(t, format, make([]byte, 32), format.NewSecret())), client.ErrBadSignature)
	require.ErrorIs(t, v.Verify(sign(t, format, nil, format.NewSecret())), client.ErrBadSignature)
}

func TestAnInvalidVerifierConfigIsRefused(t *testing.T) {
	t.Parallel()
	for want, config := range map[string]client.VerifierConfig{
		"is not one of":  {Secrets: []string{"s"}},
		"is required":    {Format: client.FormatRialto},
		"is empty":       {Format: client.FormatRialto, Secrets: []string{"s", ""}},
		"is not base64":  {Format: client.FormatStandard, Secrets: []string{"whsec_"}},
		"no public keys": {Format: client.FormatRillet, PublicKeys: []string{"whpk_AAAA"}},
		"32 bytes":       {Format: client.FormatStandard, PublicKeys: []string{"whpk_AAAA"}},
		"negative":       {Format: client.FormatRialto, Secrets: []string{"s"}, Tolerance: -1},
	} {
		_, err := client.NewVerifier(config)
		require.ErrorContains(t, err, want)
	}
}

func TestMiddlewareLetsOnlyGenuineRequestsThrough(t *testing.T) {
	t.Parallel()
	header, body := sign(t, serverFormat(t, client.FormatRialto), nil, "s")
	v := verifierAt(t, sentAt, client.VerifierConfig{Format: client.FormatRialto, Secrets: []string{"s"}, MaxBodyBytes: int64(len(body))})
	for status, sent := range map[int][]byte{200: body, 401: body[1:], 413: append(bytes.Clone(body), ' ')} {
		var passed []byte
		request, response := httptest.NewRequest(http.MethodPost, "/", bytes.NewReader(sent)), httptest.NewRecorder()
		request.Header = header
		v.Middleware(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { passed, _ = io.ReadAll(r.Body) })).ServeHTTP(response, request)
		require.Equal(t, status, response.Code)
		if status == http.StatusOK {
			require.Equal(t, body, passed)
		} else {
			require.Nil(t, passed)
		}
	}
}
