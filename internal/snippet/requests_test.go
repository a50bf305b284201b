package snippet_test

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/models"
)

// request is what a snippet is asked about. The programs in testdata read its exported fields.
type request struct {
	Folder  string
	Key     string
	Headers map[string]string
	Body    []byte

	what    string
	genuine bool
}

// sender signs requests for one snippet with the real signer.
type sender struct {
	t      *testing.T
	format *profile.Format
	folder string
	// key is what the receiver holds: the secret, or the seed's public key.
	key, secret string
	seed        []byte
}

// sign returns a genuine request, once change has had its way with the message.
func (s sender) sign(what string, change func(*profile.Message)) request {
	m := profile.Message{
		Event: &models.Event{
			ID:        uuid.New(),
			OrgID:     uuid.New(),
			Type:      "credit_memo.line.updated",
			Timestamp: time.Now().Add(-72 * time.Hour), // as in a late retry
			Data:      []byte(`{"amount": 1.10, "payer":"Zoë <株式会社> 😀 \ud800"}`),
		},
		DeliveryID:  uuid.New(),
		SentAt:      time.Now(),
		Secrets:     []string{s.secret},
		SigningSeed: s.seed,
	}
	change(&m)
	m.Body = s.format.Body(m.Event)
	signed, err := s.format.Headers(m)
	require.NoError(s.t, err)
	headers := map[string]string{}
	for name, values := range signed {
		headers[strings.ToLower(name)] = strings.TrimSpace(values[0]) // as HTTP carries it
	}
	return request{Folder: s.folder, Key: s.key, Headers: headers, Body: m.Body, what: what, genuine: true}
}

func (s sender) genuineRequests() []request {
	f := s.format
	requests := []request{
		s.sign("a plain request", func(*profile.Message) {}),
		s.sign("own ids with dots, slashes and spaces", func(m *profile.Message) {
			m.Event.ExternalID = `evt.1/2026 "7", a\b`
			m.Event.OrgExternalID = "cus.8841/Zoë 株式会社"
			m.Event.EntityID = `in.v/2026 "7", Zoë\株`
		}),
		s.sign("a clock that is a little ahead", func(m *profile.Message) { m.SentAt = m.SentAt.Add(4 * time.Minute) }),
	}
	if f.SeveralSignatures() {
		requests = append(requests,
			s.sign("the old secret of a rotation", func(m *profile.Message) { m.Secrets = []string{f.NewSecret(), f.NewSecret(), s.secret} }),
			s.sign("the new secret of a rotation", func(m *profile.Message) { m.Secrets = []string{s.secret, f.NewSecret()} }))
	}
	if s.key != s.secret {
		return requests
	}
	// Carried-over secrets: without padding, without the prefix, and free text.
	for _, secret := range []string{strings.TrimRight(s.secret, "="), "00ff00ff00", "a carried-over sécret"} {
		if f.CheckSecret(secret) == nil {
			carried := s.sign("the secret "+secret, func(m *profile.Message) { m.Secrets = []string{secret} })
			carried.Key = secret
			requests = append(requests, carried)
		}
	}
	return requests
}

func (s sender) falseRequests() []request {
	var requests []request
	genuine := s.sign("", func(*profile.Message) {})
	tamper := func(what string, change func(*request)) {
		r := genuine
		r.what = what
		r.genuine = false
		r.Headers = maps.Clone(r.Headers)
		change(&r)
		requests = append(requests, r)
	}
	signatureHeader := strings.ToLower(s.format.Guide().SignatureHeader)
	tamper("another amount", func(r *request) { r.Body = bytes.Replace(r.Body, []byte("1.10"), []byte("9.10"), 1) })
	tamper("a body that is not JSON", func(r *request) { r.Body = []byte("\xff{") })
	tamper("a body of another shape", func(r *request) { r.Body = []byte(`{"meta":[7]}`) })
	tamper("no body", func(r *request) { r.Body = []byte{} })
	tamper("no headers", func(r *request) { clear(r.Headers) })
	tamper("no signature", func(r *request) { delete(r.Headers, signatureHeader) })
	tamper("half a signature", func(r *request) { r.Headers[signatureHeader] = r.Headers[signatureHeader][:40] })
	tamper("a prefix and no signature", func(r *request) { r.Headers[signatureHeader] = s.format.Recipe().Ed25519Prefix + "é" })
	tamper("a stranger's keys", func(r *request) {
		r.Headers = s.sign("", func(m *profile.Message) {
			m.Secrets = []string{s.format.NewSecret(), s.format.NewSecret()}
			m.SigningSeed = bytes.Repeat([]byte{9}, len(s.seed))
		}).Headers
	})
	for _, name := range s.signedHeaders() {
		tamper("a changed "+name, func(r *request) { r.Headers[name] += "0" })
		tamper("nonsense in "+name, func(r *request) { r.Headers[name] = "NaN é" })
	}
	return requests
}

// signedHeaders lists the headers that are, as a whole, a signed value.
func (s sender) signedHeaders() (names []string) {
	recipe := s.format.Recipe()
	for _, c := range recipe.Carriers {
		if c.Header != "" && len(c.Text) == 1 && slices.Contains(recipe.Signed, c.Text[0]) {
			names = append(names, strings.ToLower(c.Header))
		}
	}
	return names
}

// untimelyRequests pass only in a format that does not sign the attempt's time.
func (s sender) untimelyRequests() []request {
	signsTime := slices.ContainsFunc(s.format.Recipe().Signed, func(p profile.Piece) bool { return p.Name == "sent_at" })
	old := s.sign("a request of six minutes ago", func(m *profile.Message) { m.SentAt = m.SentAt.Add(-6 * time.Minute) })
	early := s.sign("a request from tomorrow", func(m *profile.Message) { m.SentAt = m.SentAt.Add(24 * time.Hour) })
	old.genuine = !signsTime
	early.genuine = !signsTime
	return []request{old, early}
}

func (s sender) requests() []request {
	return slices.Concat(s.genuineRequests(), s.falseRequests(), s.untimelyRequests())
}
