package service

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"mime"
	"strings"

	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/textenc"
	"github.com/postrider-dev/postrider/models"
)

// maxMessageBytes allows for data of the largest size, as UTF-16 or base64.
const maxMessageBytes = 2*MaxDataBytes + 64<<10

// The headers that are read, as MessageHeaders spells them.
const (
	contentTypeHeader    = "content-type"
	idempotencyKeyHeader = "idempotency-key"
	cloudEventPrefix     = "ce-"
)

// cloudEventPrefixes are those of the bindings for HTTP, NATS and Pub/Sub, for Kafka, and for AMQP.
var cloudEventPrefixes = []string{cloudEventPrefix, "ce_", "cloudevents_", "cloudevents:"}

// MessageHeaders returns those of a message's headers that say something about its event, in one spelling.
// The others may hold the platform's secrets, and are not to be kept.
func MessageHeaders(all map[string]string) map[string]string {
	read := map[string]string{}
	for name, value := range all {
		name = strings.ToLower(name)
		if name == contentTypeHeader || name == idempotencyKeyHeader {
			read[name] = value
		}
		for _, prefix := range cloudEventPrefixes {
			if attribute, found := strings.CutPrefix(name, prefix); found {
				read[cloudEventPrefix+attribute] = value
			}
		}
	}
	return read
}

// MessageRequest returns the request for a source's events. Unless org is zero, they may belong to no other organization.
func MessageRequest(org models.Ref, events ...ingest.Event) ingest.Request {
	request := ingest.Request{Events: events, Org: org}
	if !org.IsZero() {
		request.OrgNamedBy = "the org_id of --ingest"
	}
	return request
}

// DecodeMessage reads a broker's message as an event that is harmless to publish twice. org is as for MessageRequest.
// The error says why it is a bad message. The ingester checks the rest.
func DecodeMessage(message models.Message, org models.Ref) (ingest.Event, error) {
	headers := MessageHeaders(message.Headers)
	text, err := messageText(message.Body, cmp.Or(headers[cloudEventPrefix+"datacontenttype"], headers[contentTypeHeader]))
	if err != nil {
		return ingest.Event{}, err
	}
	event, orgField, err := decodeEvent(text, headers)
	if err != nil {
		return event, err
	}
	if event.Org.IsZero() && org.IsZero() {
		return event, Invalid(orgField, "is required, unless the URL of --ingest has an org_id or a retry gives a source_org")
	}
	// These keys are a stored format. No key that a publisher chooses can have a NUL.
	switch key := headers[idempotencyKeyHeader]; {
	case event.IdempotencyKey != "":
	case key != "":
		event.IdempotencyKey = key
		return event, checkLine("Idempotency-Key", key, maxName)
	case !event.ID.IsZero():
	case message.ID != "":
		event.IdempotencyKey = "message\x00" + message.ID
	default:
		return event, Invalid("event_id", "is required, since the message has no id by which to recognize a redelivery")
	}
	return event, nil
}

// messageText returns a body that is JSON, as UTF-8.
func messageText(body []byte, contentType string) ([]byte, error) {
	if len(body) > maxMessageBytes {
		return nil, Refuse(CodeTooLarge, "the message is %d bytes long; an event's data is limited to 1 MiB", len(body))
	}
	_, parameters, _ := mime.ParseMediaType(contentType) // as over HTTP, the body is JSON whatever the type says
	text, err := textenc.Decode(body, parameters["charset"])
	if err != nil {
		return nil, Refuse(CodeUnreadable, "the message cannot be read: %s", err)
	}
	if json.Valid(text) {
		return bytes.TrimSpace(text), nil
	}
	err = json.Unmarshal(text, new(json.RawMessage))
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, ExplainSyntax("the message", text, syntax)
	}
	return nil, Refuse(CodeUnreadable, "the message is not valid JSON: %s", err)
}

// decodeEvent tells the formats apart. orgField is where that format names the organization.
func decodeEvent(text []byte, headers map[string]string) (event ingest.Event, orgField string, err error) {
	_, hasAttributes := headers[cloudEventPrefix+"specversion"]
	isStructured := strings.HasPrefix(strings.ToLower(headers[contentTypeHeader]), "application/cloudevents")
	var m *members
	if hasAttributes && !isStructured {
		m = attributesOf(headers, text)
	} else {
		m = membersOf(text)
	}
	switch {
	case text[0] != '{' && (isStructured || !hasAttributes):
		return event, "", Refuse(CodeUnreadable, "the message must be one JSON object; send each event in a message of its own")
	case isStructured || m.has("specversion"):
		event = readCloudEvent(m)
		orgField = "orgid"
	case m.has("detail-type"):
		event = readEventBridgeEvent(m)
		orgField = "detail.org_id"
	case m.has("TopicArn"):
		return event, "", Refuse(CodeUnreadable, "the message is an envelope of Amazon SNS; turn on the subscription's raw message delivery")
	default:
		event = readOwnEvent(m)
		orgField = "org_id"
	}
	return event, orgField, firstError(m.err, CheckDataDepth(event.Data))
}

// ExplainRefusal words the ingester's refusal of a message.
func ExplainRefusal(refused *ingest.RefusedError) *Error {
	explained := &Error{Code: refusalCodes[refused.Kind], Field: refused.Field, Detail: refused.Reason}
	if refused.Kind == ingest.Conflict && refused.Field == "" {
		explained.Detail = "the message's id or Idempotency-Key was used before with other content; give a new event a new one"
	}
	return explained
}
