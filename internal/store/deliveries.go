package store

import (
	"context"
	"errors"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/postrider-dev/postrider/models"
)

// unfinished is spelled out, because a partial index serves only a query that repeats its condition.
const unfinished = "status IN ('pending', 'failed')"

func deliveryKey(d *models.Delivery) uuid.UUID { return d.ID }

// DeliveryFilter narrows a list of deliveries. Zero fields do not.
type DeliveryFilter struct {
	EndpointID   *uuid.UUID
	EventID      *uuid.UUID
	EventType    string
	Statuses     []models.Status
	Since, Until *time.Time
}

// Deliveries lists deliveries, without their bodies.
func (s *Store) Deliveries(ctx context.Context, scope Scope, filter DeliveryFilter, page Page) (Listing[models.Delivery], error) {
	db := s.read(ctx)
	within := scope.narrow
	if filter.EndpointID != nil || filter.EventID != nil {
		within = scope.check
	}
	query := between(within(db.Omit("frame")), "id", filter.Since, filter.Until)
	if filter.EventID != nil {
		var event models.Event
		err := scope.narrow(db).Select("seq").Take(&event, "id = ?", *filter.EventID).Error
		if err != nil && !errors.Is(err, ErrNotFound) {
			return Listing[models.Delivery]{}, err
		}
		query = query.Where("event_seq = ?", event.Seq)
	}
	if filter.EndpointID != nil {
		query = query.Where("endpoint_id = ?", *filter.EndpointID)
	}
	if filter.EventType != "" {
		query = query.Where("event_type = ?", filter.EventType)
	}
	if len(filter.Statuses) > 0 {
		query = query.Where("status IN ?", filter.Statuses)
	}
	return list(s.indexed(query, "deliveries", filter.index()), "id", page, deliveryKey)
}

// index names the index that serves the filter best.
func (f DeliveryFilter) index() string {
	switch {
	case f.EventID != nil:
		return "deliveries_event"
	case f.EndpointID != nil && len(f.Statuses) > 0:
		return "deliveries_endpoint_status"
	case f.EndpointID != nil:
		return "deliveries_endpoint"
	case len(f.Statuses) > 0 && (f.EventType == "" || f.Statuses[0] != models.StatusSuccess):
		return "deliveries_org_status"
	case f.EventType != "":
		return "deliveries_org_type"
	default:
		return "deliveries_org"
	}
}

// indexed tells SQLite which index to use. It keeps no statistics here, and would
// take any that saves a sort. Postgres chooses for itself.
func (s *Store) indexed(db *gorm.DB, table, index string) *gorm.DB {
	if s.onPostgres() {
		return db
	}
	db = db.Table(table + " INDEXED BY " + index)
	db.Statement.Table = table
	return db
}

// Delivery returns one delivery.
func (s *Store) Delivery(ctx context.Context, scope Scope, id uuid.UUID) (*models.Delivery, error) {
	return s.findDelivery(scope.narrow(s.read(ctx)), id)
}

// AnyDelivery returns a delivery of any organization. It is for workers, never for a caller's request.
func (s *Store) AnyDelivery(ctx context.Context, id uuid.UUID) (*models.Delivery, error) {
	return s.findDelivery(s.read(ctx), id)
}

func (s *Store) findDelivery(db *gorm.DB, id uuid.UUID) (*models.Delivery, error) {
	var delivery models.Delivery
	return &delivery, db.Take(&delivery, "id = ?", id).Error
}

// Attempts returns the attempts that delivery counts, oldest first.
func (s *Store) Attempts(ctx context.Context, delivery *models.Delivery) ([]models.Attempt, error) {
	var attempts []models.Attempt
	err := s.read(ctx).Order("number").Find(&attempts, "delivery_id = ? AND number <= ?", delivery.ID, delivery.AttemptCount).Error
	return attempts, err
}

// SaveBody stores the body of a delivery that had none, or returns ErrMoved if it has one now.
func (s *Store) SaveBody(ctx context.Context, delivery *models.Delivery) error {
	return s.write(ctx, func(tx *gorm.DB) error {
		result := tx.Where("frame IS NULL AND data_at IS NULL").Select("frame", "data_at").Updates(delivery)
		if result.Error == nil && result.RowsAffected == 0 {
			return ErrMoved
		}
		return result.Error
	})
}

// overwrite makes an insert change the given columns of rows that exist: the one
// statement that updates many rows, each differently, on both databases.
func overwrite(tx *gorm.DB, key string, columns ...string) *gorm.DB {
	return tx.Clauses(clause.OnConflict{Columns: []clause.Column{{Name: key}}, DoUpdates: clause.AssignmentColumns(columns)})
}

// saveProgress stores what attempts and cancellation change, and lets ordered lines move up.
func (s *Store) saveProgress(tx *gorm.DB, deliveries []*models.Delivery) error {
	err := insert(overwrite(tx, "id", "status", "step", "attempt_count", "last_status_code", "last_error",
		"last_attempt_at", "next_attempt_at", "delivered_at", "waiting_for", "batch_id"), deliveries)
	if err != nil {
		return err
	}
	for _, d := range deliveries {
		if d.Place != nil && d.Status.Finished() {
			if err := s.leaveLine(tx, d); err != nil {
				return err
			}
		}
	}
	return nil
}
