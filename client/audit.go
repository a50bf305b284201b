package client

import (
	"context"
	"encoding/json"
	"iter"
	"time"

	"github.com/google/uuid"
)

// AuditAction names a kind of change as target.verb, such as endpoint.update. A later server may have more of them.
type AuditAction string

// AuditEntry is the record of one change.
type AuditEntry struct {
	ID uuid.UUID `json:"id"`
	// OrgID is zero for a change that is about no organization, such as one to the catalog.
	OrgID uuid.UUID `json:"org_id,omitzero"`
	Owner
	At time.Time `json:"at"`
	// Actor says who made the change, such as "the token deploy-bot".
	Actor  string      `json:"actor"`
	Action AuditAction `json:"action"`
	// TargetID is the UUID of the record that changed, or the name of an event type.
	TargetID string        `json:"target_id"`
	Changes  []FieldChange `json:"changes"`
}

// FieldChange is a field's JSON before and after a change. It never holds a secret.
type FieldChange struct {
	Field string          `json:"field"`
	Old   json.RawMessage `json:"old"`
	New   json.RawMessage `json:"new"`
}

// AuditFilter narrows the audit log. Fields with their zero value are ignored.
type AuditFilter struct {
	// TargetID is a record's UUID or own id, or an event type's name.
	TargetID string
	// Since and Until bound the time of the change. Until is outside the range.
	Since, Until time.Time
	// AllOrgs lists the changes in every organization, and those that are about none. See [Owner].
	AllOrgs bool
}

// Audit lists who changed what in the organization.
func (c *Client) Audit(ctx context.Context, filter AuditFilter) iter.Seq2[AuditEntry, error] {
	query := timeRange(filter.Since, filter.Until)
	setText(query, "target_id", filter.TargetID)
	setSwitch(query, "all_orgs", filter.AllOrgs)
	return list[AuditEntry](ctx, c, at("/audit"), query)
}
