package queue

import (
	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// Table is the queue, for [store.Store.CopyTo]. Leases and workflows are not copied: every entry waits again, and
// each delivery that waits for a retry gets a sync task, which starts a new workflow on its schedule.
var Table = store.Table{Name: entry{}.TableName(), Copy: copyQueue}

func copyQueue(from, to *gorm.DB) (int, error) {
	copied, err := db.Copy[entry](from, to, "delivery_id")
	if err != nil {
		return 0, err
	}
	if err := to.Model(&entry{}).Where("slot_id IS NOT NULL").Update("slot_id", nil).Error; err != nil {
		return 0, err
	}
	var retrying []uuid.UUID
	if err := to.Model(&models.Delivery{}).Where("status = 'failed'").Pluck("id", &retrying).Error; err != nil {
		return 0, err
	}
	return copied, addSyncTasks(to, retrying)
}
