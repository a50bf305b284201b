package store

import (
	"context"
	"errors"
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// resealPage is small, since an event may have a megabyte and its transaction holds up SQLite's only writer.
const resealPage = 50

// payloadColumn is a column of payloads in the table of T.
type payloadColumn[T any] struct {
	name string
	// key is the indexed column by which the table is walked. Several rows may share a value.
	key  string
	open func(*T) error
	seal func(*T)
	save func(tx *gorm.DB, row *T) *gorm.DB
}

// resealPayloads encrypts with the current key the payloads that have another.
// If the store encrypts payloads, it also takes those that are in the clear.
func (s *Store) resealPayloads(ctx context.Context) error {
	keys, err := payloadKeys(s.db.Read(ctx))
	if err != nil || len(keys) == 0 {
		return err
	}
	current := s.keys.CurrentID()
	err = s.db.Write(ctx, func(tx *gorm.DB) error {
		return addSettings(tx, []setting{{Name: payloadKeyPrefix + current, KeyID: current}})
	})
	if err != nil {
		return fmt.Errorf("recording the key of payloads: %w", err)
	}
	err = errors.Join(resealColumn(ctx, s, s.eventData()), resealColumn(ctx, s, s.deliveryFrames()), resealColumn(ctx, s, s.responseBodies()),
		resealColumn(ctx, s, s.badMessageContents()))
	if err != nil {
		return err
	}
	// This durable commit also takes the asynchronous ones before it to the disk.
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		return tx.Delete(&setting{}, "name LIKE ? AND key_id <> ?", payloadKeyPrefix+"%", current).Error
	})
}

func (s *Store) eventData() payloadColumn[models.Event] {
	save := func(tx *gorm.DB, e *models.Event) *gorm.DB {
		return tx.Exec("UPDATE events SET data = ?, key_id = ? WHERE seq = ?", e.Data, e.KeyID, e.Seq)
	}
	return payloadColumn[models.Event]{name: "data", key: "seq", open: s.OpenEvent, seal: s.sealEvent, save: save}
}

func (s *Store) deliveryFrames() payloadColumn[models.Delivery] {
	save := func(tx *gorm.DB, d *models.Delivery) *gorm.DB {
		return tx.Exec("UPDATE deliveries SET frame = ?, key_id = ? WHERE id = ?", d.Frame, d.KeyID, d.ID)
	}
	return payloadColumn[models.Delivery]{name: "frame", key: "id", open: s.OpenDelivery, seal: s.sealDelivery, save: save}
}

func (s *Store) responseBodies() payloadColumn[models.Attempt] {
	save := func(tx *gorm.DB, a *models.Attempt) *gorm.DB {
		const update = "UPDATE attempts SET response_body = ?, key_id = ? WHERE delivery_id = ? AND number = ?"
		return tx.Exec(update, a.ResponseBody, a.KeyID, a.DeliveryID, a.Number)
	}
	return payloadColumn[models.Attempt]{name: "response_body", key: "delivery_id", open: s.openAttempt, seal: s.sealAttempt, save: save}
}

// stalePayloads restricts a query to the rows whose payload in column is to be encrypted anew.
func (s *Store) stalePayloads(query *gorm.DB, column string) *gorm.DB {
	query = query.Where("key_id <> ? AND length("+column+") > 0", s.keys.CurrentID())
	if s.encryptsPayloads {
		return query
	}
	return query.Where("key_id <> ''")
}

func resealColumn[T any](ctx context.Context, s *Store, column payloadColumn[T]) error {
	var after uuid.UUID
	for {
		// The table is walked in pages, so that no query has to read all of it to find nothing.
		var keys []uuid.UUID
		next := s.db.Read(ctx).Model(new(T)).Where(column.key+" > ?", after)
		if err := next.Order(column.key).Limit(resealPage).Pluck(column.key, &keys).Error; err != nil {
			return fmt.Errorf("looking for %s to encrypt anew: %w", column.name, err)
		}
		if len(keys) == 0 {
			return nil
		}
		after = keys[len(keys)-1]
		err := s.db.WriteAsync(ctx, func(tx *gorm.DB) error { return resealRows(s, tx, column, keys) })
		if err != nil {
			return fmt.Errorf("encrypting %s anew: %w", column.name, err)
		}
	}
}

func resealRows[T any](s *Store, tx *gorm.DB, column payloadColumn[T], keys []uuid.UUID) error {
	var rows []*T
	stale := s.stalePayloads(tx.Clauses(db.RowLock), column.name)
	if err := stale.Order(column.key).Find(&rows, column.key+" IN ?", db.In(keys)).Error; err != nil {
		return err
	}
	for _, row := range rows {
		if err := column.open(row); err != nil {
			return err
		}
		column.seal(row)
		if err := column.save(tx, row).Error; err != nil {
			return err
		}
	}
	return nil
}
