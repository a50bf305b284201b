package ingest

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/postrider-dev/postrider/internal/routing"
	"github.com/postrider-dev/postrider/internal/textcheck"
	"github.com/postrider-dev/postrider/models"
)

// The limits of an event.
const (
	MaxDataBytes = 1 << 20
	MaxDataDepth = 128
	MaxChannels  = 10
	MaxTags      = 10
	MaxDelay     = 90 * 24 * time.Hour
)

// Event is an event as it was published.
type Event struct {
	Type string
	// Data is valid JSON, nested at most MaxDataDepth deep. The source has checked that while reading it.
	Data []byte
	// Org and ID may be zero.
	Org, ID models.Ref
	// ExactID keeps the spelling of an ID that is a UUID.
	ExactID                                   bool
	Channels, Tags                            []string
	Source, EntityType, EntityID, OrderingKey string
	Timestamp, DeliverAt                      *time.Time
	// IdempotencyKey, unless empty, makes a repeat of this event harmless, whichever request it comes in.
	// It takes the place of the request's.
	IdempotencyKey string
}

// CheckDataSize refuses data of too many bytes. With it a source need not read what would be refused.
func CheckDataSize(size int) *RefusedError {
	if size <= MaxDataBytes {
		return nil
	}
	return &RefusedError{Kind: TooLarge, Field: "data", Reason: fmt.Sprintf("is %d bytes long; the limit is %d (1 MiB)", size, MaxDataBytes)}
}

func (e *Event) validate(now time.Time) *RefusedError {
	switch {
	case e.Type == "":
		return invalid("event_type", "is required")
	case len(e.Data) == 0 || e.Data[0] != '{' && e.Data[0] != '[':
		return invalid("data", `must be a JSON object or array, such as {"id":"42"}`)
	case strings.ContainsFunc(e.ID.Own, func(r rune) bool { return r > unicode.MaxASCII }):
		return invalid("event_id", "must be ASCII: it is sent in a header and signed, and receivers read other characters there in different ways")
	case len(e.Data) > MaxDataBytes:
		return CheckDataSize(len(e.Data))
	case e.DeliverAt != nil && e.DeliverAt.After(now.Add(MaxDelay)):
		return invalid("deliver_at", "may be at most 90 days ahead")
	}
	if err := routing.CheckTypeName(e.Type); err != nil {
		return invalid("event_type", err.Error())
	}
	if err := CheckChannels(e.Channels); err != nil {
		return invalid("channels", err.Error())
	}
	if err := checkNames(e.Tags, MaxTags); err != nil {
		return invalid("tags", err.Error())
	}
	names := []struct{ field, text string }{
		{"source", e.Source}, {"entity_type", e.EntityType}, {"entity_id", e.EntityID}, {"ordering_key", e.OrderingKey},
	}
	for _, name := range names {
		if err := textcheck.Line(name.text, textcheck.MaxName); err != nil {
			return invalid(name.field, err.Error())
		}
	}
	return nil
}

// CheckChannels accepts the channels of an event or an endpoint. The error follows the name of a field.
func CheckChannels(channels []string) error { return checkNames(channels, MaxChannels) }

func checkNames(names []string, limit int) error {
	if len(names) > limit {
		return fmt.Errorf("has %d entries; the limit is %d", len(names), limit)
	}
	for _, name := range names {
		if name == "" {
			return errors.New("has an empty entry")
		}
		if err := models.CheckOwnID(name); err != nil {
			return fmt.Errorf("has an entry that %w", err)
		}
	}
	return nil
}

// fingerprint covers what the publisher sent, and no default, which could differ on a repeat. It is a stored format.
func (e *Event) fingerprint() []byte {
	instant := func(t *time.Time) string {
		if t == nil {
			return ""
		}
		return strconv.FormatInt(t.UnixMicro(), 10)
	}
	hash := sha256.New()
	for _, field := range []string{e.Type, e.Source, e.EntityType, e.EntityID, e.OrderingKey, instant(e.Timestamp), instant(e.DeliverAt)} {
		hash.Write(append([]byte(field), 0))
	}
	hash.Write(e.Data)
	for _, channel := range slices.Compact(slices.Sorted(slices.Values(e.Channels))) {
		hash.Write(append([]byte{0}, channel...))
	}
	return hash.Sum(nil)
}
