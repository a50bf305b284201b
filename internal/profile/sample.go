package profile

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/models"
)

// Summary describes the profile in one line.
func (p *Profile) Summary() string {
	return fmt.Sprintf("signature in %s; attempts: %d; timeout: %s; event types: %d",
		p.Format.Guide().SignatureHeader, len(p.Policy.RetrySchedule)+1, p.Policy.AttemptTimeout, len(p.Catalog))
}

// Sample returns a signed request as text, and the secret that verifies it.
// Its ids, times and secret are fixed, so that two versions of a file can be compared.
func (p *Profile) Sample() (request, secret string, err error) {
	f := p.Format
	secret = string(f.secret.encoding.append([]byte(f.secret.prefix), []byte("a sample secret, not for any use")))
	event := p.sampleEvent()
	body := f.Body(event)
	headers, err := f.Headers(Message{
		Event:      event,
		DeliveryID: uuid.MustParse("019b8d2b-1c02-7b55-8e4a-3f61d09c27b8"),
		Body:       body,
		SentAt:     event.Timestamp.Add(time.Second),
		Secrets:    []string{secret},
	})
	if err != nil {
		return "", "", fmt.Errorf("sign the sample request: %w", err)
	}
	var text strings.Builder
	text.WriteString("POST /webhook HTTP/1.1\n")
	for _, name := range slices.Sorted(maps.Keys(headers)) {
		fmt.Fprintf(&text, "%s: %s\n", name, headers[name][0])
	}
	fmt.Fprintf(&text, "\n%s", body)
	return text.String(), secret, nil
}

// sampleEvent is of the catalog's first public type, or else a test event.
func (p *Profile) sampleEvent() *models.Event {
	event := &models.Event{
		ID:        uuid.MustParse("019b8d2b-1c00-7a10-9c3d-5b7e2f48a6d1"),
		Seq:       uuid.MustParse("019b8d2b-1c00-7a10-9c3d-5b7e2f48a6d1"),
		OrgID:     uuid.MustParse("019b76da-a800-7f32-b1e8-94c07d5a3e6f"),
		Type:      p.Policy.TestEventType,
		Timestamp: time.Date(2026, time.January, 5, 8, 0, 0, 0, time.UTC),
		Data:      []byte(`{"message":"Hello"}`),
	}
	first := slices.IndexFunc(p.Catalog, func(t models.EventType) bool { return !t.Internal })
	if first < 0 {
		return event
	}
	kind := p.Catalog[first]
	event.Type = kind.Name
	event.Source = kind.Source
	var schema struct {
		Examples []json.RawMessage `json:"examples"`
	}
	if json.Unmarshal(kind.Schema, &schema) == nil && len(schema.Examples) > 0 &&
		bytes.IndexAny(schema.Examples[0], "{[") == 0 {
		event.Data = schema.Examples[0]
	}
	event.EntityID = EntityID(&kind, event.Data)
	return event
}
