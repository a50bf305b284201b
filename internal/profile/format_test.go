package profile_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/postrider-dev/postrider/internal/profile"
)

// The golden files were computed from the contracts with Python's hmac, not by this package.
func TestRequestsMatchTheirGoldenFiles(t *testing.T) {
	t.Parallel()
	for _, name := range everyName() {
		f := load(t, name).Format
		m := newMessage(f, "Z29sZGVuIHJlcXVlc3RzIHVzZSB0aGlzIGtleQ==")
		m.SentAt = m.Event.Timestamp.Add(90 * time.Second)
		headers, err := f.Headers(m)
		require.NoError(t, err)

		var got strings.Builder
		for _, key := range slices.Sorted(maps.Keys(headers)) {
			fmt.Fprintf(&got, "%s: %s\n", key, strings.Join(headers[key], "|"))
			assert.Equal(t, key != "Content-Type", f.ReservesHeader(strings.ToUpper(key)))
		}
		fmt.Fprintf(&got, "\n%s\n", m.Body)
		want, err := os.ReadFile("testdata/golden/" + name + ".txt")
		require.NoError(t, err)
		assert.Equal(t, string(want), got.String(), name)
		assert.Equal(t, name, f.Name())
		assert.False(t, f.ReservesHeader("X-Tenant"))
	}
}

func TestAnyTextSurvivesTheEnvelope(t *testing.T) {
	t.Parallel()
	f := load(t, "custody").Format
	rapid.Check(t, func(t *rapid.T) {
		event := newEvent()
		event.EntityType = rapid.StringN(1, -1, -1).Draw(t, "entity type")
		event.EntityID = `<a&b>","data":{data}` + rapid.String().Draw(t, "entity id")
		body := f.Body(event)

		var got struct {
			EntityType string          `json:"entityType"`
			EntityID   string          `json:"entityId"`
			Data       json.RawMessage `json:"data"`
		}
		require.NoError(t, json.Unmarshal(body, &got))
		require.Equal(t, event.EntityType, got.EntityType)
		require.Equal(t, event.EntityID, got.EntityID)
		require.Equal(t, string(event.Data), string(got.Data))
		require.Contains(t, string(body), "<a&b>")
	})
}

func TestEnvelopeKeepsConstantsNestingAndOrder(t *testing.T) {
	t.Parallel()
	p, err := profile.Parse("acme.yaml", []byte(strings.Replace(minimal, `"{data}"`,
		`{v: 1.10, live: True, none: ~, 'a"b': "{{x}}\t", e: [], list: [{at: "{timestamp:unix_millis}"}, "{data}"], `+
			`day: 2026-01-05, s: "at {timestamp:unix}"}`, 1)))
	require.NoError(t, err)
	event := newEvent()
	event.Data = []byte(`{}`)
	want := `{"v":1.10,"live":true,"none":null,"a\"b":"{x}\t","e":[],"list":[{"at":1767600000120},{}],` +
		`"day":"2026-01-05","s":"at 1767600000"}`
	assert.Equal(t, want, string(p.Format.Body(event)))
	assert.NoError(t, validate(t, p.Format.BodySchema(nil), []byte(want)))
}

func TestBodySchemaWrapsTheDataSchema(t *testing.T) {
	t.Parallel()
	for _, name := range everyName() {
		f := load(t, name).Format
		body := f.Body(newEvent())
		require.NoError(t, validate(t, f.BodySchema(nil), body), name)
		require.NoError(t, validate(t, f.BodySchema([]byte(`{"required":["z"]}`)), body), name)
		require.Error(t, validate(t, f.BodySchema([]byte(`{"required":["missing"]}`)), body), name)
	}
}

func TestTypeWithNoDotIsBothHeadAndTail(t *testing.T) {
	t.Parallel()
	f := load(t, "rillet").Format
	m := newMessage(f, f.NewSecret())
	m.Event.Type = "ping"
	headers, err := f.Headers(m)
	require.NoError(t, err)
	assert.Equal(t, "PING", headers.Get("X-Rillet-Entity"))
	assert.Equal(t, "PING", headers.Get("X-Rillet-Event"))
}

func TestEventCannotInjectAHeader(t *testing.T) {
	t.Parallel()
	f := load(t, "rialto").Format
	m := newMessage(f, "secret")
	m.Event.Type = "a\r\nX-Admin: yes"
	_, err := f.Headers(m)
	assert.ErrorContains(t, err, "control character in the header X-Rialto-Event-Type")
}

func TestOwnUserAgentIsSentOnce(t *testing.T) {
	t.Parallel()
	p, err := profile.Parse("acme.yaml", []byte(strings.Replace(minimal, "headers:\n", "headers:\n    user-agent: Acme\n", 1)))
	require.NoError(t, err)
	headers, err := p.Format.Headers(newMessage(p.Format, "secret"))
	require.NoError(t, err)
	assert.Len(t, headers, 3)
	assert.Equal(t, "Acme", headers.Get("User-Agent"))
}

func TestGuideIsDerivedFromTheFormat(t *testing.T) {
	t.Parallel()
	assert.Equal(t, profile.Guide{
		SignatureHeader: "webhook-signature",
		SignatureValue:  "v1,<signature>",
		Algorithm:       "HMAC-SHA256",
		Signed:          "<webhook-id>.<webhook-timestamp>.<body>",
		SignedInWords: `The signature covers the header webhook-id, then ".", ` +
			`then the header webhook-timestamp, then ".", then the raw body.`,
		Key:           "The key is what follows whsec_ in the secret, decoded from base64.",
		Encoding:      "padded standard base64",
		Prefix:        "v1,",
		Separator:     " ",
		Ed25519Prefix: "v1a,",
		Headers: []profile.GuideHeader{
			{Name: "Content-Type", Meaning: "application/json"},
			{Name: "User-Agent", Meaning: "Postrider/1.0"},
			{Name: "webhook-id", Meaning: "the event's id"},
			{Name: "webhook-timestamp", Meaning: "the time of this attempt in Unix seconds"},
		},
	}, load(t, "standard").Format.Guide())

	stripe := load(t, "stripe").Format.Guide()
	assert.Equal(t, "t=<the time of this attempt in Unix seconds>,v1=<signature>", stripe.SignatureValue)
	assert.Contains(t, stripe.SignedInWords, "(from the header Stripe-Signature)")
	assert.Contains(t, stripe.Key, "Do not decode it")
	assert.Equal(t, "lower-case hex", stripe.Encoding)
}

func BenchmarkRequest(b *testing.B) {
	for _, name := range profile.Names() {
		f := load(b, name).Format
		m := newMessage(f, f.NewSecret())
		m.Event.Data = fmt.Appendf(nil, `{"text":"%s"}`, bytes.Repeat([]byte("x"), 1013))
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				m.Body = f.Body(m.Event)
				if _, err := f.Headers(m); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
