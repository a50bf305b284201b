package store

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// hasImportedID is spelled as in the indexes on imported ids, so that both databases use them.
const hasImportedID = "imported_id <> ''"

// Alias is what one text may be: a record's UUID, its imported id or its own id. They are tried in that order.
// Zero fields match nothing.
type Alias struct {
	ID            uuid.UUID
	Imported, Own string
}

func findByAlias[T any](start func() *gorm.DB, alias Alias) (*T, error) {
	var queries []*gorm.DB
	if alias.ID != uuid.Nil {
		queries = append(queries, start().Where("id = ?", alias.ID))
	}
	if alias.Imported != "" {
		queries = append(queries, start().Where("imported_id = ? AND "+hasImportedID, alias.Imported))
	}
	if alias.Own != "" {
		queries = append(queries, start().Where("external_id = ? AND "+hasOwnID, alias.Own))
	}
	for _, query := range queries {
		record := new(T)
		err := query.Take(record).Error
		if err == nil {
			return record, nil
		}
		if !errors.Is(err, ErrNotFound) {
			return nil, fmt.Errorf("reading a record by one of its ids: %w", err)
		}
	}
	return nil, ErrNotFound
}

// OrganizationByAlias returns the organization that alias names.
func (s *Store) OrganizationByAlias(ctx context.Context, alias Alias) (*models.Organization, error) {
	return findByAlias[models.Organization](func() *gorm.DB { return liveOrganizations(s.db.Read(ctx)) }, alias)
}

// OwnIDClash says why a new organization may not have an own id that is another's id in Svix's API, or returns "".
// Events that were meant for the other would go to nobody. It reads records only for an own id of that form.
func (s *Store) OwnIDClash(ctx context.Context, ownID string) (string, error) {
	digits, prefixed := strings.CutPrefix(ownID, "app_")
	if !prefixed || !models.IsBase62(digits) {
		return "", nil
	}
	org, err := s.OrganizationByAlias(ctx, Alias{ID: models.ParseBase62(digits), Imported: ownID})
	if errors.Is(err, ErrNotFound) {
		return "", nil
	}
	if err != nil {
		return "", err
	}
	return "is the id that an existing organization has under /api/v1 only; name that organization as " + org.PlatformID(), nil
}

// EndpointByAlias returns the endpoint that alias names, with its credentials.
func (s *Store) EndpointByAlias(ctx context.Context, scope Scope, alias Alias) (*models.Endpoint, error) {
	endpoint, err := findByAlias[models.Endpoint](func() *gorm.DB { return scope.restrict(liveEndpoints(s.db.Read(ctx))) }, alias)
	if err != nil {
		return nil, err
	}
	if err := s.Unseal(endpoint); err != nil {
		return nil, err
	}
	return endpoint, nil
}

// ImportedEndpointIDs returns the imported id of each of these endpoints that has one, deleted or not.
func (s *Store) ImportedEndpointIDs(ctx context.Context, scope Scope, ids []uuid.UUID) (map[uuid.UUID]string, error) {
	var endpoints []models.Endpoint
	query := scope.restrict(s.db.Read(ctx)).Select("id", "imported_id")
	if err := query.Find(&endpoints, "id IN ? AND "+hasImportedID, db.In(ids)).Error; err != nil {
		return nil, fmt.Errorf("reading the imported ids of endpoints: %w", err)
	}
	imported := map[uuid.UUID]string{}
	for _, endpoint := range endpoints {
		imported[endpoint.ID] = endpoint.ImportedID
	}
	return imported, nil
}

// checkImportedIDIsFree returns ErrExists if the organization, which tx has locked, has an endpoint with this one's imported id.
func checkImportedIDIsFree(tx *gorm.DB, endpoint *models.Endpoint) error {
	if endpoint.ImportedID == "" {
		return nil
	}
	taken, err := exists(liveEndpoints(tx).Where("org_id = ? AND imported_id = ? AND "+hasImportedID, endpoint.OrgID, endpoint.ImportedID))
	if taken {
		return ErrExists
	}
	return err
}
