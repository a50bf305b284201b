// Package alert owns the mail that tells an organization of its failing, disabled and recovered endpoints.
//
// Recording an attempt does nothing for it. Three steps follow the endpoints' health instead, each with its result in
// the database: Observe notes outages, Compose turns an organization's news into one mail for each address at a
// bounded rate, and SendNext hands a mail to the SMTP server.
package alert

import (
	"fmt"
	"log/slog"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/mailer"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// Config is what an Alerter works with.
type Config struct {
	Store  *store.Store
	Mailer *mailer.Mailer
	// PortalURL starts the links in a mail, as in https://hooks.example.com/portal.
	PortalURL string
	Log       *slog.Logger
}

// Alerter makes and sends alerts. Any number of workers may run one.
type Alerter struct {
	config Config
	db     *db.DB
}

// New returns an Alerter.
func New(config Config) *Alerter { return &Alerter{config: config, db: config.Store.DB()} }

// Tables are the tables of alerts, for [store.Store.CopyTo].
func Tables() []store.Table {
	return []store.Table{
		{Name: outage{}.TableName(), Copy: func(from, to *gorm.DB) (int, error) { return db.Copy[outage](from, to, "endpoint_id") }},
		{Name: mail{}.TableName(), Copy: func(from, to *gorm.DB) (int, error) { return db.Copy[mail](from, to, "id") }},
	}
}

// lockOrganization makes the workers take turns at an organization's outages. It returns nil for one that has been deleted.
func lockOrganization(tx *gorm.DB, id uuid.UUID) (*models.Organization, error) {
	return findOrganization(tx.Clauses(db.RowLock), id)
}

// findOrganization returns nil for one that has been deleted.
func findOrganization(query *gorm.DB, id uuid.UUID) (*models.Organization, error) {
	var orgs []*models.Organization
	if err := query.Find(&orgs, "id = ? AND NOT erasing", id).Error; err != nil {
		return nil, fmt.Errorf("reading the organization: %w", err)
	}
	if len(orgs) == 0 {
		return nil, nil
	}
	return orgs[0], nil
}
