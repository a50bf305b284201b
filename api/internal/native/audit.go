package native

import (
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type auditEntryJSON struct {
	ID    uuid.UUID  `json:"id"`
	OrgID *uuid.UUID `json:"org_id"`
	ownerJSON
	At       time.Time          `json:"at"`
	Actor    string             `json:"actor"`
	Action   models.AuditAction `json:"action"`
	TargetID string             `json:"target_id"`
	Changes  []fieldChangeJSON  `json:"changes"`
}

type fieldChangeJSON struct {
	Field string          `json:"field"`
	Old   json.RawMessage `json:"old"`
	New   json.RawMessage `json:"new"`
}

func viewFieldChange(c models.FieldChange) fieldChangeJSON {
	return fieldChangeJSON{Field: c.Field, Old: c.Old, New: c.New}
}

func (o owners) viewAuditEntry(e models.AuditEntry) auditEntryJSON {
	return auditEntryJSON{
		ID:        e.ID,
		OrgID:     e.OrgID,
		ownerJSON: o.view(rest.OrZero(e.OrgID)),
		At:        e.At.UTC(),
		Actor:     e.Actor,
		Action:    e.Action,
		TargetID:  e.TargetID,
		Changes:   rest.ViewAll(e.Changes, viewFieldChange),
	}
}

func listAudit(c *rest.Call) error {
	q := c.ReadQuery()
	filter := service.AuditFilter{TargetID: q.Search("target_id")}
	filter.Since, filter.Until = q.TimeRange()
	page, err := q.Page()
	if err != nil {
		return err
	}
	list, err := c.Service.Audit(c.Ctx, c.Caller, filter, page)
	if err != nil {
		return fmt.Errorf("listing the audit log: %w", err)
	}
	orgs, err := findOwners(c, list.Rows, func(e models.AuditEntry) uuid.UUID { return rest.OrZero(e.OrgID) })
	if err != nil {
		return err
	}
	return rest.Respond(c, http.StatusOK, rest.ViewPage(list, orgs.viewAuditEntry))
}
