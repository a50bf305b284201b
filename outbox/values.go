package outbox

import (
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/client"
)

// valuesOf returns an event's columns, in the order of insertInto. It catches a program's own mistakes, and leaves
// the other rules to the server.
func valuesOf(event client.Event) ([]any, error) {
	org, err := either(event.OrgID, event.OrgRef)
	if err != nil {
		return nil, fmt.Errorf("OrgID and OrgRef: %w", err)
	}
	id, err := either(event.ID, event.Ref)
	if err != nil {
		return nil, fmt.Errorf("ID and Ref: %w", err)
	}
	switch {
	case org == "":
		return nil, errors.New("it names no organization; set OrgRef or OrgID")
	case event.Type == "":
		return nil, errors.New("its Type is empty")
	case !json.Valid(event.Data):
		return nil, errors.New("its Data is not valid JSON")
	}
	var channels []byte
	if len(event.Channels) > 0 {
		channels, err = json.Marshal(event.Channels)
		if err != nil {
			return nil, fmt.Errorf("encoding its Channels: %w", err)
		}
	}
	return []any{
		org, event.Type, string(event.Data), orNull(id), orNull(event.Source), orNull(event.EntityType), orNull(event.EntityID),
		orNull(event.OrderingKey), orNull(string(channels)), instant(event.Timestamp), instant(event.DeliverAt),
	}, nil
}

func either(id uuid.UUID, ref client.Ref) (string, error) {
	switch {
	case id == uuid.Nil:
		return string(ref), nil
	case ref == "":
		return id.String(), nil
	default:
		return "", errors.New("both are set; set one")
	}
}

func orNull(text string) sql.NullString { return sql.NullString{String: text, Valid: text != ""} }

// instant spells a time with its offset, so that no driver's or session's time zone comes into it.
func instant(t time.Time) sql.NullString {
	if t.IsZero() {
		return sql.NullString{}
	}
	return orNull(t.UTC().Truncate(time.Microsecond).Format(time.RFC3339Nano))
}
