package activities_test

import (
	"strconv"
	"strings"
	"testing"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func TestAnEndpointsOwnContentTypeIsSentOnce(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	const own = "application/vnd.acme+json; charset=utf-8"
	for _, name := range []string{"Content-Type", "content-type", "CONTENT-TYPE"} {
		receiver := testkit.NewReceiver(t, 200)
		endpoint := r.Register(receiver.URL, `"headers":{"`+name+`":"`+own+`"}`)
		r.Publish(`{}`)
		r.Drain()
		request := receiver.Requests()[0]
		require.Equal(t, []string{own}, request.Header.Values("Content-Type"))
		request.Header.Set("Content-Type", "application/json") // the oracle checks the whole contract
		require.NoError(t, oracle.Verify("rialto", endpoint.Secret, request.Header, request.Body))
	}
	for headers, words := range map[string]string{
		`{"Content-Type":""}`:                         "one media type",
		`{"Content-Type":"json"}`:                     "one media type",
		`{"Content-Type":"a/b","content-type":"a/b"}`: "twice",
		`{"Content-Encoding":"gzip"}`:                 "reserved",
	} {
		r.Post("webhooks", `{"url":"`+rig.Nowhere+`","headers":`+headers+`}`).Refuses(422, words)
	}
}

func TestACarriedOverSecretSuitsTheOfficialVerifierAndKeepsItsKey(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	const padded = "whsec_YSBrZXkgdGhhdCBuZWVkcyBzb21lIHBhZGRpbmcuLg=="
	bare := strings.TrimRight(padded, "=")
	for _, c := range []struct{ format, given, stored string }{
		{"standard", padded, padded},
		{"standard", bare, padded},
		{"standard", " " + padded + "\r\n", padded},
		{"standard", bare[:20] + "\n" + bare[20:], padded},
		{"standard", bare[6:], padded[6:]},
		{"rillet", bare[6:] + "\n", padded[6:]},
		{"rialto", bare + "\n", bare + "\n"},
		{"custody", bare[6:] + "\n", bare[6:] + "\n"},
	} {
		receiver := testkit.NewReceiver(t, 200)
		endpoint := r.Register(receiver.URL, `"format":"`+c.format+`"`, `"signing_secret":`+strconv.Quote(c.given))
		require.Equal(t, c.stored, endpoint.Secret)
		r.Publish(`{}`)
		r.Drain()
		request := receiver.Requests()[0]
		require.NoError(t, oracle.Verify(c.format, c.stored, request.Header, request.Body))
		if c.format == "standard" {
			official, err := standardwebhooks.NewWebhook(endpoint.Secret)
			require.NoError(t, err)
			require.NoError(t, official.Verify(request.Body, request.Header))
		}
	}
}
