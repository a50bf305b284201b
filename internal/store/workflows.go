package store

import (
	"context"
	"strings"

	"github.com/google/uuid"
)

// OrgOfWorkflow returns the organization of the delivery or replay that a workflow is for, or ErrNotFound if that record is
// not here. For any other workflow it returns the nil id.
func (s *Store) OrgOfWorkflow(ctx context.Context, workflowID string) (uuid.UUID, error) {
	kind, rest, _ := strings.Cut(workflowID, "-")
	id, err := uuid.Parse(rest)
	switch {
	case err == nil && kind == "delivery":
		delivery, err := FindDelivery(s.db.Read(ctx).Select("id", "org_id"), id)
		if err != nil {
			return uuid.Nil, err
		}
		return delivery.OrgID, nil
	case err == nil && kind == "replay":
		replay, err := s.AnyReplay(ctx, id)
		if err != nil {
			return uuid.Nil, err
		}
		return replay.OrgID, nil
	default:
		return uuid.Nil, nil
	}
}
