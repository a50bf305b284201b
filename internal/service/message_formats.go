package service

import (
	"bytes"
	"encoding/base64"
	"strings"

	"github.com/postrider-dev/postrider/internal/ingest"
)

// readOwnEvent reads the JSON of POST /events.
func readOwnEvent(m *members) ingest.Event {
	event := ingest.Event{
		Type:        m.text("event_type"),
		Data:        m.raw("data"),
		Org:         m.ref("org_id"),
		ID:          m.ref("event_id"),
		Channels:    m.list("channels"),
		Source:      m.text("source"),
		EntityType:  m.text("entity_type"),
		EntityID:    m.key("entity_id"),
		OrderingKey: m.key("ordering_key"),
		Timestamp:   m.instant("timestamp"),
		DeliverAt:   m.instant("deliver_at"),
	}
	m.refuseUnread()
	return event
}

// readCloudEvent leaves out the extensions that it does not know, as the specification allows.
func readCloudEvent(m *members) ingest.Event {
	if m.required("specversion") != "1.0" {
		m.fail(Invalid("specversion", "must be 1.0"))
	}
	event := ingest.Event{
		Type:        m.required("type"),
		Source:      m.required("source"),
		Data:        m.raw("data"),
		Timestamp:   m.instant("time"),
		EntityID:    m.text("subject"),
		OrderingKey: m.key("partitionkey"),
		Org:         m.ref("orgid"),
		ID:          m.ref("eventid"),
		EntityType:  m.text("entitytype"),
		DeliverAt:   m.instant("deliverat"),
	}
	// An id is unique only within its source, so it cannot be the event's id. The key is a stored format.
	event.IdempotencyKey = "cloudevent\x00" + event.Source + "\x00" + m.required("id")
	if channels := m.text("channels"); channels != "" {
		for channel := range strings.SplitSeq(channels, ",") {
			event.Channels = append(event.Channels, strings.TrimSpace(channel))
		}
	}
	if encoded := m.text("data_base64"); encoded != "" {
		data, err := base64.StdEncoding.DecodeString(encoded)
		if err != nil || event.Data != nil {
			m.fail(Invalid("data_base64", "must be base64, and cannot be sent with data"))
		}
		text, err := messageText(data, m.text("datacontenttype"))
		m.fail(Within("data_base64", err))
		event.Data = text
	}
	return event
}

// readEventBridgeEvent finds the organization in the detail, since EventBridge takes no other field of the publisher's.
func readEventBridgeEvent(m *members) ingest.Event {
	m.required("id")
	event := ingest.Event{
		// AWS writes its types as words, such as "Object Created", and an event type has no spaces.
		Type:      strings.ReplaceAll(m.required("detail-type"), " ", "_"),
		Data:      m.raw("detail"),
		ID:        m.ref("id"),
		Source:    m.text("source"),
		Timestamp: m.instant("time"),
	}
	if !bytes.HasPrefix(event.Data, []byte("{")) {
		m.fail(Invalid("detail", "must be a JSON object"))
		return event
	}
	detail := membersOf(event.Data)
	event.Org = detail.ref("org_id")
	m.fail(Within("detail", detail.err))
	return event
}
