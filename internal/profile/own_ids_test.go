package profile_test

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/oracle"
)

// overTheWire returns headers as a receiver reads them.
func overTheWire(t *testing.T, headers http.Header) http.Header {
	t.Helper()
	var wire bytes.Buffer
	require.NoError(t, (&http.Request{Method: http.MethodPost, URL: &url.URL{Host: "example.com", Path: "/"}, Header: headers}).Write(&wire))
	received, err := http.ReadRequest(bufio.NewReader(&wire))
	require.NoError(t, err)
	return received.Header
}

func TestOwnIDsAndArraysReachReceiversInEveryFormat(t *testing.T) {
	t.Parallel()
	const data = `[{"n": 1.10}, "x"]`
	// Where each format carries the event's id and the organization's.
	places := map[string]struct{ header, eventField, orgField string }{
		"rialto":   {"X-Rialto-Event-Id", "event_id", "org_id"},
		"custody":  {eventField: "entityId"},
		"fractal":  {header: "X-Fractal-Event-Id"},
		"standard": {header: "webhook-id"},
	}
	for _, name := range everyName() {
		f := load(t, name).Format
		for _, id := range []string{"Evt_1", "evt.1700000000.x", "urn:acme:1", "2026/01/a%2Fb", "an  id, v1,x", `"a\b'<{data}>`, "42"} {
			secret := f.NewSecret()
			m := newMessage(f, secret)
			m.Event.ExternalID = id
			m.Event.OrgExternalID = "顧客 " + id
			m.Event.Data = []byte(data)
			m.Body = f.Body(m.Event)
			sent, err := f.Headers(m)
			require.NoError(t, err)
			headers := overTheWire(t, sent)

			require.NoError(t, oracle.Verify(name, secret, headers, m.Body), "%s: %s", name, id)
			require.NoError(t, validate(t, f.BodySchema(nil), m.Body), "%s: %s", name, id)
			require.Contains(t, string(m.Body), data)
			for _, uuid := range []string{m.Event.ID.String(), m.Event.OrgID.String()} {
				require.NotContains(t, fmt.Sprint(headers, string(m.Body)), uuid, name)
			}
			place := places[name]
			if place.header != "" {
				require.Equal(t, id, headers.Get(place.header), name)
			}
			if place.eventField != "" {
				require.Equal(t, id, textAt(t, m.Body, place.eventField), name)
			}
			if place.orgField != "" {
				require.Equal(t, m.Event.OrgExternalID, textAt(t, m.Body, place.orgField), name)
			}
		}
	}
}

func textAt(t *testing.T, body []byte, field string) (text string) {
	t.Helper()
	var fields map[string]json.RawMessage
	require.NoError(t, json.Unmarshal(body, &fields))
	require.NoError(t, json.Unmarshal(fields[field], &text))
	return text
}
