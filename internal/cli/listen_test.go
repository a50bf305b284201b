package cli

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/client"
)

func TestListenNamesTheLikelyReason(t *testing.T) {
	t.Parallel()
	const body = `{"a":1}`
	mac := func(key, text string) []byte {
		h := hmac.New(sha256.New, []byte(key))
		h.Write([]byte(text))
		return h.Sum(nil)
	}
	rialto := func(key string) http.Header {
		return http.Header{"X-Rialto-Signature": {"sha256=" + hex.EncodeToString(mac(key, body))}}
	}
	old := http.Header{
		"Webhook-Id": {"id"}, "Webhook-Timestamp": {"1000"},
		"Webhook-Signature": {"v1," + base64.StdEncoding.EncodeToString(mac("key", "id.1000."+body))},
	}
	for want, test := range map[string]struct {
		secret string
		format client.Format
		header http.Header
		body   string
	}{
		"^valid":                                   {"key", "", rialto("key"), body},
		"^invalid.*likely the wrong secret":        {"other", "", rialto("key"), body},
		"^invalid.*your secret has white space":    {"key\n", "", rialto("key"), body},
		"^invalid.*sender's copy.*white space":     {"key", "", rialto("key\n"), body},
		"^invalid.*quotes":                         {`"key"`, "", rialto("key"), body},
		"^invalid.*another format, rialto.*valid":  {"key", client.FormatFractal, rialto("key"), body},
		"^invalid.*changed.*re-serialized":         {"key", "", rialto("key"), `{"a": 1}`},
		"^invalid.*changed.*white space was added": {"key", "", rialto("key"), body + "\n"},
		"^invalid.*no signature header":            {"key", "", http.Header{}, body},
		"^invalid.*secret is right.*stale":         {"whsec_a2V5", "", old, body},
		"^invalid.*wrong secret.*not base64":       {"not base64!", "", old, body},
	} {
		c := checker{secrets: []string{test.secret}, format: test.format}
		require.Regexp(t, want, c.examine(test.header, []byte(test.body)).String())
	}
}
