package service

import (
	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/inflight"
	"github.com/postrider-dev/postrider/models"
)

// Admit counts a request against the budgets of its caller and of the server, and waits briefly if they are used up.
// The zero Caller stands for everyone who has no token.
func (s *Service) Admit(request *inflight.Request, caller Caller) error {
	return s.limits.Admit(request, caller.budgetOwner())
}

// budgetOwner says whose budgets the caller uses. All of an organization's credentials share them. An admin token has
// separate ones for each organization that it acts as, since a platform may serve all its customers through one token.
func (c Caller) budgetOwner() inflight.Caller {
	owner := inflight.Caller{Org: c.OrgID}
	if ref := c.named.Ref; !ref.IsZero() && !c.entered {
		owner.Org = ref.Within(uuid.Nil)
	}
	switch {
	case c.Role == models.RoleOrg, c.Role == "":
	case c.token == nil || c.token.Kind != models.TokenAPI && c.token.ParentID == nil:
		owner.Token = uuid.Max // the admin token of the settings, or a session that it opened
	case c.token.ParentID != nil:
		owner.Token = *c.token.ParentID
	default:
		owner.Token = c.token.ID
	}
	return owner
}
