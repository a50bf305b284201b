package store

import (
	"context"
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

func liveEndpoints(query *gorm.DB) *gorm.DB {
	return query.Model(&models.Endpoint{}).Where("deleted_at IS NULL")
}

// EndpointID is an endpoint's key.
func EndpointID(e *models.Endpoint) uuid.UUID { return e.ID }

// LockEndpoints locks endpoints, deleted ones included, and then makes the queries in the same round trip.
// It locks in the order of ids, so that two transactions cannot deadlock.
func LockEndpoints(tx *gorm.DB, ids []uuid.UUID, then ...db.Query) (map[uuid.UUID]*models.Endpoint, error) {
	var endpoints []*models.Endpoint
	lock := func(tx *gorm.DB) *gorm.DB {
		return tx.Clauses(db.RowLock).Order("id").Find(&endpoints, "id IN ?", db.In(ids))
	}
	if err := db.Fetch(tx, append([]db.Query{lock}, then...)...); err != nil {
		return nil, fmt.Errorf("locking endpoints: %w", err)
	}
	return collect.By(endpoints, EndpointID), nil
}

// LockFreeEndpoints locks those of the endpoints that no other transaction has locked, and returns their ids.
func LockFreeEndpoints(tx *gorm.DB, ids []uuid.UUID) ([]uuid.UUID, error) {
	skipLocked := db.RowLock
	skipLocked.Options = clause.LockingOptionsSkipLocked
	var locked []uuid.UUID
	if err := tx.Model(&models.Endpoint{}).Clauses(skipLocked).Where("id IN ?", db.In(ids)).Pluck("id", &locked).Error; err != nil {
		return nil, fmt.Errorf("locking endpoints: %w", err)
	}
	return locked, nil
}

// LockEndpoint locks one endpoint, deleted or not, or returns ErrNotFound.
func LockEndpoint(tx *gorm.DB, id uuid.UUID) (*models.Endpoint, error) {
	return take[models.Endpoint](tx.Clauses(db.RowLock), id)
}

// EndpointEdit changes endpoint, given the organization's other endpoints that are not
// hidden. No other edit in the organization runs meanwhile. It may be called twice.
type EndpointEdit func(endpoint *models.Endpoint, others []models.Endpoint) error

func otherEndpoints(tx *gorm.DB, org, id uuid.UUID) ([]models.Endpoint, error) {
	if _, err := lockOrganization(tx, org); err != nil {
		return nil, err
	}
	var others []models.Endpoint
	query := Scope{OrgID: org}.restrict(liveEndpoints(tx))
	if err := query.Select("id", "enabled").Find(&others, "id <> ?", id).Error; err != nil {
		return nil, fmt.Errorf("reading the organization's endpoints: %w", err)
	}
	return others, nil
}

// CreateEndpoint stores endpoint if check allows it.
func (s *Store) CreateEndpoint(ctx context.Context, endpoint *models.Endpoint, check EndpointEdit) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		others, err := otherEndpoints(tx, endpoint.OrgID, endpoint.ID)
		if err != nil {
			return err
		}
		if err := checkImportedIDIsFree(tx, endpoint); err != nil {
			return err
		}
		if err := check(endpoint, others); err != nil {
			return err
		}
		if err := s.prepareEndpoint(tx, endpoint); err != nil {
			return err
		}
		describe(tx, endpointOwner(endpoint), nil, endpointFields(endpoint))
		return tx.Create(endpoint).Error
	})
}

// UpdateEndpoint stores what edit does. An endpoint that it deletes loses its credentials.
func (s *Store) UpdateEndpoint(ctx context.Context, scope Scope, id uuid.UUID, edit EndpointEdit) (*models.Endpoint, error) {
	var endpoint *models.Endpoint
	err := s.db.Write(ctx, func(tx *gorm.DB) error {
		others, err := otherEndpoints(tx, scope.OrgID, id)
		if err != nil {
			return err
		}
		endpoint, err = LockEndpoint(scope.restrict(liveEndpoints(tx)), id)
		if err != nil {
			return err
		}
		if err := s.Unseal(endpoint); err != nil {
			return err
		}
		before := endpointFields(endpoint)
		if err := edit(endpoint, others); err != nil {
			return err
		}
		describe(tx, endpointOwner(endpoint), before, endpointFields(endpoint))
		if err := s.prepareEndpoint(tx, endpoint); err != nil {
			return err
		}
		return tx.Select("*").Updates(endpoint).Error
	})
	if err != nil {
		return nil, err
	}
	return endpoint, nil
}

// prepareEndpoint encrypts an endpoint for storing. It returns ErrExists if the endpoint's own id is taken.
func (s *Store) prepareEndpoint(tx *gorm.DB, endpoint *models.Endpoint) error {
	if err := checkOwnIDIsFree(liveEndpoints(tx).Where("org_id = ?", endpoint.OrgID), endpoint.ID, endpoint.ExternalID); err != nil {
		return err
	}
	return s.sealIn(tx, endpoint)
}

// EndpointByOwnID returns the UUID of the endpoint with this own id.
func (s *Store) EndpointByOwnID(ctx context.Context, scope Scope, ownID string) (uuid.UUID, error) {
	var endpoint models.Endpoint
	err := scope.restrict(liveEndpoints(s.db.Read(ctx))).Select("id").Take(&endpoint, "external_id = ? AND "+hasOwnID, ownID).Error
	if err != nil {
		return uuid.Nil, fmt.Errorf("reading an endpoint by its own id: %w", err)
	}
	return endpoint.ID, nil
}

// Endpoint returns one endpoint with its credentials.
func (s *Store) Endpoint(ctx context.Context, scope Scope, id uuid.UUID) (*models.Endpoint, error) {
	endpoint, err := take[models.Endpoint](scope.restrict(liveEndpoints(s.db.Read(ctx))), id)
	if err != nil {
		return nil, err
	}
	if err := s.Unseal(endpoint); err != nil {
		return nil, err
	}
	return endpoint, nil
}

// FormatsInUse names the formats that endpoints have.
func (s *Store) FormatsInUse(ctx context.Context) ([]string, error) {
	var names []string
	if err := liveEndpoints(s.db.Read(ctx)).Distinct().Pluck("format", &names).Error; err != nil {
		return nil, fmt.Errorf("reading the endpoints' formats: %w", err)
	}
	return names, nil
}
