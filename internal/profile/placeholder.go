package profile

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/postrider-dev/postrider/models"
)

// variable is the name in a placeholder.
type variable string

const (
	varEventID    variable = "event_id"
	varMessageID  variable = "message_id"
	varEventType  variable = "event_type"
	varTypeHead   variable = "type_head"
	varTypeTail   variable = "type_tail"
	varSource     variable = "source"
	varOrgID      variable = "org_id"
	varEntityType variable = "entity_type"
	varEntityID   variable = "entity_id"
	varTimestamp  variable = "timestamp"
	varDeliveryID variable = "delivery_id"
	varSentAt     variable = "sent_at"
	varData       variable = "data"
	varBody       variable = "body"
	varSignature  variable = "signature"
)

// style is what follows the colon in a placeholder.
type style string

const (
	styleUpper      style = "upper"
	styleLower      style = "lower"
	styleMillis     style = "millis"
	styleSeconds    style = "seconds"
	styleUnix       style = "unix"
	styleUnixMillis style = "unix_millis"
)

// place is a part of a format that holds placeholders.
type place string

const (
	inBody   place = "the body"
	inHeader place = "a header"
	inSigned place = "the signed text"
)

// definition says what a variable stands for, how it can be written, and where.
type definition struct {
	meaning string
	styles  []style
	places  []place
}

var (
	textStyles = []style{styleUpper, styleLower}
	timeStyles = []style{styleMillis, styleSeconds, styleUnix, styleUnixMillis}
	anywhere   = []place{inBody, inHeader, inSigned}
	// One body serves every attempt and is made from the event alone.
	outsideBody = []place{inHeader, inSigned}

	definitions = map[variable]definition{
		varEventID:    {"the event's id", textStyles, anywhere},
		varMessageID:  {"the message's id", nil, anywhere},
		varEventType:  {"the event type", textStyles, anywhere},
		varTypeHead:   {"the event type before its last dot", textStyles, anywhere},
		varTypeTail:   {"the event type after its last dot", textStyles, anywhere},
		varSource:     {"the event's source", textStyles, anywhere},
		varOrgID:      {"the organization's id", textStyles, anywhere},
		varEntityType: {"the kind of thing that the event is about", textStyles, anywhere},
		varEntityID:   {"the id of the thing that the event is about", textStyles, anywhere},
		varTimestamp:  {"the event's time", timeStyles, anywhere},
		varDeliveryID: {"the delivery's id", textStyles, outsideBody},
		varSentAt:     {"the time of this attempt", timeStyles, outsideBody},
		varData:       {"the event's data", nil, []place{inBody}},
		varBody:       {"the raw body", nil, []place{inSigned}},
		varSignature:  {"the signature", nil, []place{inHeader}},
	}

	styleMeanings = map[style]string{
		styleUpper:      " in capitals",
		styleLower:      " in lower case",
		styleMillis:     " in RFC 3339 with three decimals",
		styleSeconds:    " in RFC 3339 with whole seconds",
		styleUnix:       " in Unix seconds",
		styleUnixMillis: " in Unix milliseconds",
	}
)

// placeholder is a value that a format takes from the message, such as {sent_at:unix}.
type placeholder struct {
	variable variable
	style    style
}

func (p placeholder) String() string {
	if p.style == "" {
		return "{" + string(p.variable) + "}"
	}
	return "{" + string(p.variable) + ":" + string(p.style) + "}"
}

func (p placeholder) meaning() string {
	return definitions[p.variable].meaning + styleMeanings[p.style]
}

func (p placeholder) isTime() bool {
	return slices.Contains(definitions[p.variable].styles, styleUnix)
}

func (p placeholder) isNumber() bool { return p.style == styleUnix || p.style == styleUnixMillis }

// value spells out any placeholder but {data}, {body} and {signature}, which their own places fill.
func (p placeholder) value(m *Message) string {
	if p.variable == varTimestamp {
		return p.style.time(m.Event.Timestamp)
	}
	if p.variable == varSentAt {
		return p.style.time(m.SentAt)
	}
	text := p.variable.text(m)
	if p.style == styleUpper {
		return strings.ToUpper(text)
	}
	if p.style == styleLower {
		return strings.ToLower(text)
	}
	return text
}

func (v variable) text(m *Message) string {
	event := m.Event
	switch v {
	case varEventID:
		return event.PlatformID()
	case varMessageID:
		return models.Base62(event.Seq)
	case varEventType:
		return event.Type
	case varTypeHead:
		if dot := strings.LastIndexByte(event.Type, '.'); dot >= 0 {
			return event.Type[:dot]
		}
		return event.Type
	case varTypeTail:
		return event.Type[strings.LastIndexByte(event.Type, '.')+1:]
	case varSource:
		return event.Source
	case varOrgID:
		return event.OrgPlatformID()
	case varEntityType:
		kind, _ := event.Entity()
		return kind
	case varEntityID:
		_, id := event.Entity()
		return id
	case varDeliveryID:
		return m.DeliveryID.String()
	default:
		return ""
	}
}

func (s style) time(t time.Time) string {
	switch s {
	case styleUnix:
		return strconv.FormatInt(t.Unix(), 10)
	case styleUnixMillis:
		return strconv.FormatInt(t.UnixMilli(), 10)
	case styleSeconds:
		return t.UTC().Format(time.RFC3339)
	default:
		return t.UTC().Format("2006-01-02T15:04:05.000Z")
	}
}
