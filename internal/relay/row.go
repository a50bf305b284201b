package relay

import (
	"bytes"
	"database/sql"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/textenc"
)

const (
	// maxOtherBytes is far more than the columns beside data may have together.
	maxOtherBytes = 64 << 10
	// maxReason is the length of the column error in MySQL.
	maxReason = 500
)

// key names a row for ever. An id alone does not, since a recreated table numbers its rows from 1 again.
type key struct {
	id int64
	// stamp is created_at, a space and nonce, as the database spells them. So it finds a row whatever a writer put there.
	stamp string
}

// idempotencyKey makes a row one event, however often it is read. It is a stored format.
func (k key) idempotencyKey() string {
	return "outbox " + strconv.FormatInt(k.id, 10) + " " + k.stamp
}

// checkNonce refuses what is left by a writer that fills in every column.
func (k key) checkNonce() error {
	_, text, _ := strings.Cut(k.stamp, " ")
	nonce, err := uuid.Parse(text)
	if err != nil || nonce == uuid.Nil || !strings.EqualFold(text, nonce.String()) {
		return service.Invalid("nonce", "must be a UUID with dashes, and not all zeros; leave it to its default")
	}
	return nil
}

// header is what is known of a row before it is read.
type header struct {
	key
	dataBytes, otherBytes int
}

// checkSize refuses a row that is not worth reading.
func (h header) checkSize() error {
	if refused := ingest.CheckDataSize(h.dataBytes); refused != nil {
		return explain(refused)
	}
	if h.otherBytes > maxOtherBytes {
		return fmt.Errorf("the columns beside data have %d bytes; each id, name and key is limited to 255", h.otherBytes)
	}
	return nil
}

// row has the fields of POST /events.
type row struct {
	key
	org, eventType, source, entityType, entityID, orderingKey sql.NullString
	eventID, channels, timestamp, deliverAt                   sql.NullString
	data                                                      []byte
}

// targets are in the order in which table.read selects.
func (r *row) targets() []any {
	return []any{
		&r.id, &r.stamp, &r.org, &r.eventType, &r.eventID, &r.source, &r.entityType, &r.entityID, &r.orderingKey, &r.channels,
		&r.timestamp, &r.deliverAt, &r.data,
	}
}

// event reads the values that POST /events reads before it publishes. The ingester checks the rest.
func (r *row) event() (event ingest.Event, err error) {
	event = ingest.Event{
		Type: r.eventType.String, Source: r.source.String, EntityType: r.entityType.String, EntityID: r.entityID.String,
		OrderingKey: r.orderingKey.String, IdempotencyKey: r.idempotencyKey(),
	}
	if err := r.checkNonce(); err != nil {
		return event, err
	}
	event.Data, err = readData(r.data)
	if err != nil {
		return event, err
	}
	event.Org, err = service.ParseRef("org_id", r.org.String)
	if err != nil {
		return event, err
	}
	if r.eventID.Valid {
		event.ID, err = service.ParseRef("event_id", r.eventID.String)
		if err != nil {
			return event, err
		}
	}
	event.Channels, err = readChannels(r.channels)
	if err != nil {
		return event, err
	}
	event.Timestamp, err = readTime("timestamp", r.timestamp)
	if err != nil {
		return event, err
	}
	event.DeliverAt, err = readTime("deliver_at", r.deliverAt)
	return event, err
}

// readData leaves out the white space around the value, which is no part of it in a request either.
func readData(raw []byte) ([]byte, error) {
	text, err := textenc.Decode(raw, "")
	if err != nil {
		return nil, service.Invalid("data", "cannot be read: %s", err)
	}
	if err := service.CheckData(text); err != nil {
		return nil, err
	}
	return bytes.TrimSpace(text), nil
}

func readChannels(column sql.NullString) ([]string, error) {
	if !column.Valid {
		return nil, nil
	}
	var channels []string
	if !utf8.ValidString(column.String) || json.Unmarshal([]byte(column.String), &channels) != nil {
		return nil, service.Invalid("channels", `must be a list of strings, in JSON, such as ["eu"]`)
	}
	return channels, nil
}

func readTime(field string, column sql.NullString) (*time.Time, error) {
	if !column.Valid {
		return nil, nil
	}
	instant, err := service.ParseTime(field, column.String)
	return &instant, err
}

// explain words a refusal as the API does, but for a conflict of the idempotency key, which the row's writer never sees.
func explain(refused *ingest.RefusedError) error {
	if refused.Kind == ingest.Conflict && refused.Field == "" {
		return service.Invalid("nonce", "was published before with this id and created_at, and other content; set nonce to its default to send this row too")
	}
	return &service.Error{Field: refused.Field, Detail: refused.Reason}
}

// reasonFor is the text for the column error. A reason may quote the row, so it is escaped to printable ASCII, which a
// database of any encoding takes: a reason that could not be written would hold up every row.
func reasonFor(err error) string {
	var reason strings.Builder
	for _, r := range err.Error() {
		if r >= ' ' && r <= '~' {
			reason.WriteRune(r)
		} else {
			reason.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	if reason.Len() > maxReason {
		return reason.String()[:maxReason-len("...")] + "..."
	}
	return reason.String()
}
