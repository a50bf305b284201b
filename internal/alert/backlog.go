package alert

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// Unsent sums up some of the mail that has not been sent. It counts one mail for each address.
type Unsent struct {
	Count int
	// Age, OrgID and LastError are of the oldest. LastError is empty if it has not been tried.
	Age       time.Duration
	OrgID     uuid.UUID
	LastError string
}

// Backlog is the installation's unsent mail.
type Backlog struct {
	// Waiting needs a worker or the SMTP server. Refused was turned down by that server, and is still being tried.
	Waiting, Refused Unsent
}

// ReadBacklog returns the unsent mail.
func ReadBacklog(ctx context.Context, database *db.DB) (Backlog, error) {
	waiting, err := sumUp(nextInLine(database.Read(ctx)).Where("refused_at IS NULL"), database.Now())
	if err != nil {
		return Backlog{}, err
	}
	refused, err := sumUp(nextInLine(database.Read(ctx)).Where("refused_at IS NOT NULL"), database.Now())
	if err != nil {
		return Backlog{}, err
	}
	return Backlog{Waiting: waiting, Refused: refused}, nil
}

func sumUp(query *gorm.DB, now time.Time) (Unsent, error) {
	var mails []mail
	if err := query.Select("org_id", "created_at", "last_error").Order("created_at").Limit(maxCounted).Find(&mails).Error; err != nil {
		return Unsent{}, fmt.Errorf("reading the unsent alert mail: %w", err)
	}
	if len(mails) == 0 {
		return Unsent{}, nil
	}
	oldest := mails[0]
	return Unsent{Count: len(mails), Age: now.Sub(oldest.CreatedAt), OrgID: oldest.OrgID, LastError: oldest.LastError}, nil
}

// Unobserved counts the endpoints that have deserved an alert for longer than late, and that no worker has noted.
func Unobserved(ctx context.Context, database *db.DB, late time.Duration) (int, error) {
	changes, err := findChanges(database.Read(ctx), nil, database.Now().Add(-late))
	if err != nil {
		return 0, err
	}
	return len(slices.DeleteFunc(changes, func(c change) bool { return c.State == stateRecovered })), nil
}

// Subscribers counts the organizations that have alert addresses.
func Subscribers(ctx context.Context, database *db.DB) (int, error) {
	var n int64
	if err := database.Read(ctx).Model(&models.Organization{}).Where("alert_emails IS NOT NULL AND NOT erasing").Count(&n).Error; err != nil {
		return 0, fmt.Errorf("counting the organizations that want alerts: %w", err)
	}
	return int(n), nil
}
