package store

import (
	"context"
	"strings"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/models"
)

var likeEscaper = strings.NewReplacer("!", "!!", "%", "!%", "_", "!_")

// SearchOrganizations lists the organizations whose id is text, or whose name contains it in any case.
func (s *Store) SearchOrganizations(ctx context.Context, text string, page Page) (Listing[models.Organization], error) {
	query := liveOrganizations(s.read(ctx))
	if id, err := uuid.Parse(text); err == nil {
		query = query.Where("id = ?", id)
	} else {
		query = query.Where("LOWER(name) LIKE LOWER(?) ESCAPE '!'", "%"+likeEscaper.Replace(text)+"%")
	}
	return list(query, "seq", page, func(o *models.Organization) uuid.UUID { return o.Seq })
}

// ReplaysUnderWay returns an endpoint's running replays, oldest first.
func (s *Store) ReplaysUnderWay(ctx context.Context, scope Scope, endpoint uuid.UUID) ([]models.Replay, error) {
	var replays []models.Replay
	err := scope.narrow(s.read(ctx)).Order("id").Find(&replays, "endpoint_id = ? AND status = 'running'", endpoint).Error
	return replays, err
}
