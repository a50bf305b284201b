package store

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

const (
	// maxBadBodyBytes is how much of a bad message's body is kept. It is more than any event can have.
	maxBadBodyBytes = 4 << 20
	// MaxBadMessageCount is where counting stops, so that a flood does not make a scrape costly.
	MaxBadMessageCount = 10_000
)

// badMessageRow is a bad message as it is stored. Reason and Content are payloads, encrypted with the key KeyID, if any.
type badMessageRow struct {
	ID uuid.UUID
	// Fingerprint is the same for a redelivery.
	Fingerprint     []byte
	Source, Org     string
	ReceivedAt      time.Time
	Size            int
	KeyID           string
	Reason, Content []byte
}

func (badMessageRow) TableName() string { return "bad_messages" }

// badContent is what Content holds. All is bytes, since JSON would change text that is not UTF-8. The JSON names are a stored format.
type badContent struct {
	ID      []byte            `json:"id"`
	Headers map[string][]byte `json:"headers"`
	Body    []byte            `json:"body"`
}

// AddBadMessages keeps messages, of which it reads Source, Org, Reason and Message. It skips one that is kept already.
func (s *Store) AddBadMessages(ctx context.Context, messages []models.BadMessage) error {
	rows := make([]*badMessageRow, len(messages))
	for i, bad := range messages {
		row, err := newBadMessageRow(bad, s.Now())
		if err != nil {
			return err
		}
		rows[i] = row
	}
	rows = toStore(s, rows, s.sealBadMessage)
	err := s.db.Write(ctx, func(tx *gorm.DB) error { return db.Insert(tx.Clauses(clause.OnConflict{DoNothing: true}), rows) })
	if err != nil {
		return fmt.Errorf("keeping bad messages: %w", err)
	}
	return nil
}

func newBadMessageRow(bad models.BadMessage, now time.Time) (*badMessageRow, error) {
	message := bad.Message
	content := badContent{ID: []byte(message.ID), Headers: map[string][]byte{}, Body: message.Body[:min(len(message.Body), maxBadBodyBytes)]}
	for name, value := range message.Headers {
		content.Headers[name] = []byte(value)
	}
	encoded, err := json.Marshal(content)
	if err != nil {
		return nil, fmt.Errorf("encoding a bad message: %w", err)
	}
	row := &badMessageRow{
		ID: models.NewID(), Source: bad.Source, Org: bad.Org, ReceivedAt: now, Size: len(message.Body), Reason: []byte(bad.Reason), Content: encoded,
	}
	// Without an id, two messages with the same content may well be two events.
	row.Fingerprint = row.ID[:]
	if message.ID != "" {
		sum := sha256.Sum256(append([]byte(bad.Org+"\x00"), encoded...))
		row.Fingerprint = sum[:]
	}
	return row, nil
}

func (s *Store) sealBadMessage(row *badMessageRow) {
	row.Reason = s.keys.Seal(row.Reason, payloadOwner("reason", row.ID))
	row.Content = s.keys.Seal(row.Content, payloadOwner("content", row.ID))
	row.KeyID = s.keys.CurrentID()
}

// openBadMessage decrypts a row, which may have been read without its content.
func (s *Store) openBadMessage(row *badMessageRow) (err error) {
	if row.KeyID == "" {
		return nil
	}
	row.Reason, err = s.keys.Open(row.KeyID, row.Reason, payloadOwner("reason", row.ID))
	if err == nil && len(row.Content) > 0 {
		row.Content, err = s.keys.Open(row.KeyID, row.Content, payloadOwner("content", row.ID))
	}
	if err != nil {
		return fmt.Errorf("decrypting bad message %s: %w", row.ID, err)
	}
	row.KeyID = ""
	return nil
}

func (s *Store) badMessageContents() payloadColumn[badMessageRow] {
	return payloadColumn[badMessageRow]{name: "content", key: "id", open: s.openBadMessage, seal: s.sealBadMessage, save: saveBadMessage}
}

func saveBadMessage(tx *gorm.DB, row *badMessageRow) *gorm.DB {
	return tx.Exec("UPDATE bad_messages SET reason = ?, content = ?, key_id = ? WHERE id = ?", row.Reason, row.Content, row.KeyID, row.ID)
}

// record returns an opened row without its content.
func (row badMessageRow) record() models.BadMessage {
	return models.BadMessage{ID: row.ID, Source: row.Source, Org: row.Org, ReceivedAt: row.ReceivedAt, Reason: string(row.Reason), Size: row.Size}
}

// BadMessages lists bad messages, without their content.
func (s *Store) BadMessages(ctx context.Context, page Page) (Listing[models.BadMessage], error) {
	found, err := list(s.db.Browse(ctx).Omit("content"), "id", page, func(row *badMessageRow) uuid.UUID { return row.ID })
	if err != nil {
		return Listing[models.BadMessage]{}, fmt.Errorf("listing bad messages: %w", err)
	}
	for i := range found.Rows {
		if err := s.openBadMessage(&found.Rows[i]); err != nil {
			return Listing[models.BadMessage]{}, err
		}
	}
	return Listing[models.BadMessage]{Rows: collect.Map(found.Rows, badMessageRow.record), Next: found.Next}, nil
}

// BadMessage reads one bad message whole.
func (s *Store) BadMessage(ctx context.Context, id uuid.UUID) (*models.BadMessage, error) {
	row, err := take[badMessageRow](s.db.Read(ctx), id)
	if err != nil {
		return nil, err
	}
	if err := s.openBadMessage(row); err != nil {
		return nil, err
	}
	var content badContent
	if err := json.Unmarshal(row.Content, &content); err != nil {
		return nil, fmt.Errorf("decoding bad message %s: %w", id, err)
	}
	bad := row.record()
	bad.Message = models.Message{ID: string(content.ID), Headers: map[string]string{}, Body: content.Body}
	for name, value := range content.Headers {
		bad.Message.Headers[name] = string(value)
	}
	return &bad, nil
}

// SetBadMessageReason records why a message was refused again.
func (s *Store) SetBadMessageReason(ctx context.Context, id uuid.UUID, reason string) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		row, err := take[badMessageRow](tx.Clauses(db.RowLock), id)
		if err != nil {
			return err
		}
		encrypt := row.KeyID != "" || s.encryptsPayloads
		if err := s.openBadMessage(row); err != nil {
			return err
		}
		row.Reason = []byte(reason)
		if encrypt {
			s.sealBadMessage(row)
		}
		return saveBadMessage(tx, row).Error
	})
}

// DeleteBadMessage removes a bad message. It returns ErrNotFound if there is none.
func (s *Store) DeleteBadMessage(ctx context.Context, id uuid.UUID) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		describe(tx, owner{Hidden: true}, nil, nil)
		return db.MustAffect(tx.Delete(&badMessageRow{}, "id = ?", id))
	})
}

// CountBadMessages counts up to MaxBadMessageCount. It needs no keys.
func CountBadMessages(reader *gorm.DB) (int, error) {
	var count int
	err := reader.Raw("SELECT count(*) FROM (SELECT id FROM bad_messages LIMIT ?) AS kept", MaxBadMessageCount).Scan(&count).Error
	if err != nil {
		return 0, fmt.Errorf("counting bad messages: %w", err)
	}
	return count, nil
}

// PurgeBadMessages removes one page of the bad messages from before cutoff, and reports whether that was the last.
func (s *Store) PurgeBadMessages(ctx context.Context, cutoff time.Time) (done bool, err error) {
	var ids []uuid.UUID
	old := Between(s.db.Read(ctx).Model(&badMessageRow{}), "id", nil, &cutoff)
	if err := old.Limit(purgePage).Pluck("id", &ids).Error; err != nil {
		return false, fmt.Errorf("looking for old bad messages: %w", err)
	}
	if len(ids) == 0 {
		return true, nil
	}
	if err := s.db.Write(ctx, func(tx *gorm.DB) error { return db.Delete[badMessageRow](tx, "id", ids) }); err != nil {
		return false, fmt.Errorf("removing old bad messages: %w", err)
	}
	return len(ids) < purgePage, nil
}
