package profile

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/postrider-dev/postrider/internal/textcheck"
	"github.com/postrider-dev/postrider/models"
)

// fieldPrefix starts a placeholder that names a field of the event's data, as in {data.wallet.id}.
const fieldPrefix = "data."

// CheckEntityID returns an error, safe to show to users, if text cannot be a catalog entry's entity_id.
func CheckEntityID(text string) error {
	if err := textcheck.Line(text, textcheck.MaxName); err != nil {
		return fmt.Errorf("the text %w", err)
	}
	t, err := splitTemplate(text, parseField)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(t, func(p part) bool { return !p.isLiteral() }) {
		return errors.New(`the text names no field of the data, so every event would have the same entity; write it as in "{data.id}"`)
	}
	return nil
}

func parseField(inside string) (placeholder, error) {
	name := strings.TrimSpace(inside)
	path, ok := strings.CutPrefix(name, fieldPrefix)
	if !ok || slices.Contains(strings.Split(path, "."), "") {
		return placeholder{}, fmt.Errorf("%.40q is not a field of the data; write it as in {data.id} or {data.wallet.id}", name)
	}
	return placeholder{variable: variable(name)}, nil
}

// EntityID returns the entity's id from an event's data, where the event's type says that it is. It returns "" if
// the type is nil, retired or does not say, if the data lacks a part of the id, or if no publisher could have sent that id.
func EntityID(eventType *models.EventType, data []byte) string {
	if eventType == nil || eventType.Retired || eventType.EntityID == nil {
		return ""
	}
	t, err := splitTemplate(*eventType.EntityID, parseField)
	if err != nil {
		return ""
	}
	var id strings.Builder
	for _, p := range t {
		text := p.literal
		if !p.isLiteral() {
			text = fieldText(data, strings.TrimPrefix(string(p.variable), fieldPrefix))
		}
		if text == "" {
			return ""
		}
		id.WriteString(text)
	}
	if textcheck.Line(id.String(), textcheck.MaxName) != nil {
		return ""
	}
	return id.String()
}

// fieldText returns the string at a dotted path, or the number there as it is written. Anything else gives "".
func fieldText(value json.RawMessage, path string) string {
	for name := range strings.SplitSeq(path, ".") {
		value = member(value, name)
	}
	var text string
	if json.Unmarshal(value, &text) == nil {
		return text
	}
	var number json.Number
	if json.Unmarshal(value, &number) == nil {
		return number.String()
	}
	return ""
}

// member returns an object's member by its name or an array's item by its index, or nil.
func member(value json.RawMessage, name string) json.RawMessage {
	var members map[string]json.RawMessage
	if json.Unmarshal(value, &members) == nil {
		return members[name]
	}
	index, err := strconv.Atoi(name)
	if err != nil || index < 0 {
		return nil
	}
	var items []json.RawMessage
	if json.Unmarshal(value, &items) != nil || index >= len(items) {
		return nil
	}
	return items[index]
}
