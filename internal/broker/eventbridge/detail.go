package eventbridge

import (
	"encoding/json"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/postrider-dev/postrider/internal/broker"
	"github.com/postrider-dev/postrider/internal/destination"
)

// detail is all that an event can carry, since EventBridge has no attributes.
type detail struct {
	Headers map[string]string `json:"headers"`
	// Body is text because EventBridge may write JSON anew, after which no signature would verify.
	Body string `json:"body"`
	// Payload is the body again, as JSON that rules can match.
	Payload json.RawMessage `json:"payload,omitempty"`
}

func detailOf(message destination.Message, withPayload bool) (string, error) {
	// Encoding would replace the bad bytes, and so break the signature.
	if !utf8.Valid(message.Body) {
		return "", broker.Rejected("EventBridge takes only UTF-8, and the body is not")
	}
	content := detail{Headers: message.Attributes(), Body: string(message.Body)}
	if withPayload && json.Valid(message.Body) {
		content.Payload = message.Body
	}
	var encoded strings.Builder
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(content); err != nil {
		return "", fmt.Errorf("encoding the event's detail: %w", err)
	}
	return strings.TrimSpace(encoded.String()), nil
}
