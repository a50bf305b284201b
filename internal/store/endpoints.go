package store

import (
	"context"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/postrider-dev/postrider/models"
)

// rowLock leaves foreign keys free to point at the row. SQLite, with its one writer, drops the clause.
var rowLock = clause.Locking{Strength: "NO KEY UPDATE"}

func liveEndpoints(db *gorm.DB) *gorm.DB {
	return db.Model(&models.Endpoint{}).Where("deleted_at IS NULL")
}

func endpointKey(e *models.Endpoint) uuid.UUID { return e.ID }

// lockEndpoints locks in the order of ids, so that two transactions cannot deadlock. Deleted endpoints count.
// The queries in then are made under the locks.
func lockEndpoints(tx *gorm.DB, ids []uuid.UUID, then ...query) (map[uuid.UUID]*models.Endpoint, error) {
	var endpoints []*models.Endpoint
	lock := func(db *gorm.DB) *gorm.DB {
		return db.Clauses(rowLock).Order("id").Find(&endpoints, "id IN ?", set(ids))
	}
	err := ask(tx, append([]query{lock}, then...)...)
	return indexBy(endpoints, endpointKey), err
}

func lockEndpoint(tx *gorm.DB, id uuid.UUID) (*models.Endpoint, error) {
	var endpoint models.Endpoint
	return &endpoint, tx.Clauses(rowLock).Take(&endpoint, "id = ?", id).Error
}

// EndpointEdit changes endpoint, given the organization's other endpoints that are not
// hidden. No other edit in the organization runs meanwhile. It may be called twice.
type EndpointEdit func(endpoint *models.Endpoint, others []models.Endpoint) error

func otherEndpoints(tx *gorm.DB, org, id uuid.UUID) ([]models.Endpoint, error) {
	if _, err := lockOrganization(tx, org); err != nil {
		return nil, err
	}
	var others []models.Endpoint
	return others, Scope{OrgID: org}.narrow(liveEndpoints(tx)).Select("id", "enabled").Find(&others, "id <> ?", id).Error
}

// CreateEndpoint stores endpoint if check allows it.
func (s *Store) CreateEndpoint(ctx context.Context, endpoint *models.Endpoint, check EndpointEdit) error {
	return s.write(ctx, func(tx *gorm.DB) error {
		others, err := otherEndpoints(tx, endpoint.OrgID, endpoint.ID)
		if err != nil {
			return err
		}
		if err := check(endpoint, others); err != nil {
			return err
		}
		if err := s.seal(endpoint); err != nil {
			return err
		}
		return tx.Create(endpoint).Error
	})
}

// UpdateEndpoint stores what edit does. If that disables or deletes the endpoint,
// its unfinished deliveries are cancelled.
func (s *Store) UpdateEndpoint(ctx context.Context, scope Scope, id uuid.UUID, edit EndpointEdit) (*models.Endpoint, error) {
	var endpoint *models.Endpoint
	err := s.write(ctx, func(tx *gorm.DB) error {
		others, err := otherEndpoints(tx, scope.OrgID, id)
		if err != nil {
			return err
		}
		if endpoint, err = lockEndpoint(scope.narrow(liveEndpoints(tx)), id); err != nil {
			return err
		}
		if err := s.unseal(endpoint); err != nil {
			return err
		}
		if err := edit(endpoint, others); err != nil {
			return err
		}
		if endpoint.DeletedAt != nil {
			endpoint.Sealed = nil
		} else if err := s.seal(endpoint); err != nil {
			return err
		}
		return tx.Select("*").Updates(endpoint).Error
	})
	if err != nil {
		return nil, err
	}
	s.Wake() // a higher limit makes room
	if endpoint.StopReason() != "" {
		err = s.CancelStopped(context.WithoutCancel(ctx), id)
	}
	return endpoint, err
}

// Endpoint returns one endpoint with its credentials.
func (s *Store) Endpoint(ctx context.Context, scope Scope, id uuid.UUID) (*models.Endpoint, error) {
	var endpoint models.Endpoint
	if err := scope.narrow(liveEndpoints(s.read(ctx))).Take(&endpoint, "id = ?", id).Error; err != nil {
		return nil, err
	}
	return &endpoint, s.unseal(&endpoint)
}

// Endpoints lists an organization's endpoints with their credentials.
func (s *Store) Endpoints(ctx context.Context, scope Scope, page Page) (Listing[models.Endpoint], error) {
	found, err := list(scope.narrow(liveEndpoints(s.read(ctx))), "id", page, endpointKey)
	for i := 0; i < len(found.Rows) && err == nil; i++ {
		err = s.unseal(&found.Rows[i])
	}
	return found, err
}

// FailingEndpoints lists, across all organizations, the endpoints whose last attempt failed.
func (s *Store) FailingEndpoints(ctx context.Context, page Page) (Listing[models.Endpoint], error) {
	return list(liveEndpoints(s.read(ctx)).Where("failing_since IS NOT NULL"), "id", page, endpointKey)
}

// FormatsInUse names the formats that endpoints have.
func (s *Store) FormatsInUse(ctx context.Context) ([]string, error) {
	var names []string
	return names, liveEndpoints(s.read(ctx)).Distinct().Pluck("format", &names).Error
}
