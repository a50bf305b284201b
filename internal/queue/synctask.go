package queue

import (
	"context"
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// SyncTask asks a worker to start or close a delivery's workflow, whichever its record calls for.
// It is committed with the change to the record, so that change never waits for Temporal.
type SyncTask struct {
	ID         uuid.UUID
	DeliveryID uuid.UUID
}

// TableName tells GORM the table.
func (SyncTask) TableName() string { return "errands" }

func addSyncTasks(tx *gorm.DB, deliveries []uuid.UUID) error {
	return db.Insert(tx, collect.Map(deliveries, func(id uuid.UUID) SyncTask { return SyncTask{ID: models.NewID(), DeliveryID: id} }))
}

// AddSyncTask has a worker see to it that a delivery's workflow does what it was just asked to.
func (q *Queue) AddSyncTask(ctx context.Context, delivery uuid.UUID) error {
	if err := q.db.Write(ctx, func(tx *gorm.DB) error { return addSyncTasks(tx, []uuid.UUID{delivery}) }); err != nil {
		return fmt.Errorf("adding a sync task for delivery %s: %w", delivery, err)
	}
	return nil
}

// SyncTasks returns the oldest sync tasks after an id. Two workers may get the same; running one twice does no harm.
func (q *Queue) SyncTasks(ctx context.Context, after uuid.UUID, limit int) ([]SyncTask, error) {
	var tasks []SyncTask
	if err := q.db.Read(ctx).Order("id").Limit(limit).Find(&tasks, "id > ?", after).Error; err != nil {
		return nil, fmt.Errorf("reading sync tasks: %w", err)
	}
	return tasks, nil
}

// FinishSyncTasks removes sync tasks that have been run.
func (q *Queue) FinishSyncTasks(ctx context.Context, tasks []SyncTask) error {
	return q.db.WriteAsync(ctx, func(tx *gorm.DB) error {
		return db.Delete[SyncTask](tx, "id", collect.Map(tasks, func(task SyncTask) uuid.UUID { return task.ID }))
	})
}
