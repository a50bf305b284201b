package routing

import "github.com/postrider-dev/postrider/models"

// Screen says why org must not be sent events of type t, or returns "" if it may be.
// t is nil for a name that the catalog lacks.
func Screen(org *models.Organization, t *models.EventType) models.FilterReason {
	switch {
	case t == nil || t.Retired:
		return models.FilteredUnknown
	case t.Internal:
		return models.FilteredInternal
	case !org.InAudience(t.Audience):
		return models.FilteredAudience
	default:
		return ""
	}
}
