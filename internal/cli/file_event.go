package cli

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/postrider-dev/postrider/client"
)

// parseEvent reads an object of the form that POST /events takes. Its errors start with their position.
func parseEvent(text []byte, at position) (client.Event, error) {
	var members map[string]json.RawMessage
	if err := json.Unmarshal(text, &members); err != nil {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			at.line += bytes.Count(text[:syntax.Offset], []byte("\n"))
		}
		return client.Event{}, at.wrap(fmt.Errorf("not valid JSON: %w", err))
	}
	var event client.Event
	setters := map[string]func(json.RawMessage) error{
		"event_type":   member(&event.Type, asText),
		"event_id":     refMember(&event.Ref),
		"org_id":       refMember(&event.OrgRef),
		"channels":     channelsMember(&event.Channels),
		"source":       member(&event.Source, asText),
		"timestamp":    member(&event.Timestamp, parseInstant),
		"deliver_at":   member(&event.DeliverAt, parseInstant),
		"entity_type":  member(&event.EntityType, asText),
		"entity_id":    keyMember(&event.EntityID),
		"ordering_key": keyMember(&event.OrderingKey),
		"data":         dataMember(&event.Data),
	}
	for _, name := range slices.Sorted(maps.Keys(members)) {
		set, known := setters[name]
		if !known {
			return event, at.wrap(fmt.Errorf("%.64q is not a field of an event; the fields are %s", name, strings.Join(slices.Sorted(maps.Keys(setters)), ", ")))
		}
		if string(members[name]) == "null" {
			continue
		}
		if err := set(members[name]); err != nil {
			return event, at.wrap(fmt.Errorf("%s: %w", name, err))
		}
	}
	if event.Type == "" || event.Data == nil {
		return event, at.wrap(errors.New("an event needs both event_type and data"))
	}
	return event, nil
}

func member[T any](target *T, parse func(string) (T, error)) func(json.RawMessage) error {
	return func(raw json.RawMessage) (err error) {
		var text string
		isString := json.Unmarshal(raw, &text) == nil
		// parse goes first, because its error shows the right form.
		*target, err = parse(text)
		if err == nil && !isString {
			return errors.New("must be a string")
		}
		return err
	}
}

// keyMember also takes a number, as the server does.
func keyMember(target *string) func(json.RawMessage) error {
	return func(raw json.RawMessage) error {
		if raw[0] >= '0' && raw[0] <= '9' {
			*target = string(raw)
			return nil
		}
		return member(target, asText)(raw)
	}
}

// refMember takes a whole number as its digits, as the server does. Any other number has been
// through a spreadsheet or a float, and may have lost the digits that tell it from another id.
func refMember(target *client.Ref) func(json.RawMessage) error {
	return func(raw json.RawMessage) (err error) {
		var text string
		switch {
		case len(bytes.Trim(raw, "0123456789")) == 0:
			text = string(raw)
		case json.Unmarshal(raw, &text) != nil:
			return fmt.Errorf("must be a string, or a number with nothing but digits, not %.64s", raw)
		}
		*target, err = parseRef(text)
		return err
	}
}

func channelsMember(target *[]string) func(json.RawMessage) error {
	return func(raw json.RawMessage) error {
		if json.Unmarshal(raw, target) != nil {
			return errors.New(`must be a list of strings, such as ["eu","live"]`)
		}
		return nil
	}
}

// dataMember keeps data byte for byte, unless it spans lines: that layout is the file's and not the event's.
func dataMember(target *json.RawMessage) func(json.RawMessage) error {
	return func(raw json.RawMessage) error {
		if strings.IndexByte(dataOpeners, raw[0]) < 0 {
			return errors.New(`must be a JSON object or array, such as {"id":"42"}`)
		}
		*target = raw
		if bytes.IndexByte(raw, '\n') >= 0 {
			*target = compact(raw)
		}
		return nil
	}
}

// compact drops the white space between tokens and changes nothing else. What is not JSON is left as it is.
func compact(text []byte) []byte {
	var out bytes.Buffer
	if json.Compact(&out, text) != nil {
		return text
	}
	return out.Bytes()
}
