package portal

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

var actionPhrases = map[models.AuditAction]string{
	models.AuditEndpointCreate:        "Endpoint created",
	models.AuditEndpointUpdate:        "Endpoint changed",
	models.AuditEndpointDelete:        "Endpoint deleted",
	models.AuditEndpointRotate:        "Secret rotated",
	models.AuditEndpointDisable:       "Endpoint disabled",
	models.AuditDeliveryRetry:         "Delivery retried",
	models.AuditDeliveryCancel:        "Delivery cancelled",
	models.AuditDeliveryResend:        "Delivery resent",
	models.AuditDeliveryEraseResponse: "Response erased",
	models.AuditLinkExpire:            "Portal links expired",
	models.AuditEventSend:             "Event sent",
	models.AuditEventErase:            "Event’s data erased",
	models.AuditReplayStart:           "Replay started",
	models.AuditReplayStop:            "Replay stopped",
	models.AuditEventTypePut:          "Event type saved",
	models.AuditEventTypeRetire:       "Event type retired",
	models.AuditEventTypePrune:        "Event type removed",
	models.AuditOrganizationCreate:    "Organization created",
	models.AuditOrganizationUpdate:    "Organization changed",
	models.AuditOrganizationDelete:    "Organization deleted",
	models.AuditBadMessageRetry:       "Bad message published",
	models.AuditBadMessageDiscard:     "Bad message discarded",
	models.AuditTokenCreate:           "Token created",
	models.AuditTokenDelete:           "Token revoked",
	models.AuditLinkCreate:            "Portal link created",
	models.AuditSessionOpen:           "Signed in",
	models.AuditSessionClose:          "Signed out",
}

// auditTable is a list of audit entries.
type auditTable struct {
	Rows []auditRow
	// AllOrgs is set, and Orgs is read, if it spans organizations.
	AllOrgs bool
	Orgs    knownOrgs
}

// auditRow is an audit entry in a table.
type auditRow struct {
	models.AuditEntry
	// Target names the changed record, and Path, unless empty, leads to its page.
	Target, Path string
}

// Phrase says what was done. An action of a newer release keeps its name.
func (r auditRow) Phrase() string { return cmp.Or(actionPhrases[r.Action], string(r.Action)) }

// auditRows names each entry's target. endpoints are those that exist in the organizations of the entries.
func (v *visit) auditRows(entries []models.AuditEntry, endpoints []*service.Endpoint) []auditRow {
	rows := make([]auditRow, len(entries))
	for i, entry := range entries {
		rows[i] = auditRow{AuditEntry: entry, Target: entry.TargetID}
		if entry.OrgID == nil {
			continue
		}
		org := v.config.Base.Join(orgPath(*entry.OrgID))
		switch entry.Action.Target() {
		case models.TargetEndpoint:
			if at := slices.IndexFunc(endpoints, func(e *service.Endpoint) bool { return e.ID.String() == entry.TargetID }); at >= 0 {
				rows[i].Target = endpointLabel(endpoints[at])
				rows[i].Path = org + "/endpoints/" + entry.TargetID
			}
		case models.TargetDelivery:
			rows[i].Path = org + "/deliveries/" + entry.TargetID
		case models.TargetEvent:
			rows[i].Path = org + "/events/" + entry.TargetID
		}
	}
	return rows
}

// changedValue shows a field's JSON as a person would write it. It returns "" for no value.
func changedValue(value json.RawMessage) string {
	var text string
	if err := json.Unmarshal(value, &text); err == nil {
		return text
	}
	var texts []string
	if err := json.Unmarshal(value, &texts); err == nil {
		return strings.Join(texts, ", ")
	}
	return string(value)
}

type auditData struct {
	Form  form
	Table auditTable
	Pager pager
}

func (v *visit) auditPage() (err error) {
	data := auditData{Form: v.filters()}
	if v.problem != nil {
		return render(v, "audit", data)
	}
	filter := service.AuditFilter{TargetID: data.Form.text("target_id")}
	filter.Since, filter.Until, err = data.Form.span()
	if err != nil {
		return err
	}
	caller := v.caller
	data.Table.AllOrgs = data.Form.on("all_orgs")
	if data.Table.AllOrgs {
		caller, err = caller.AcrossOrgs()
		if err != nil {
			return err
		}
	}
	list, err := v.service.Audit(v.ctx, caller, filter, v.page())
	if err != nil {
		return fmt.Errorf("listing the audit log: %w", err)
	}
	endpoints, err := v.changedEndpoints(list.Rows)
	if err != nil {
		return err
	}
	data.Table.Rows = v.auditRows(list.Rows, endpoints)
	if data.Table.AllOrgs {
		data.Table.Orgs, err = v.readOrgs(presentIDs(list.Rows, func(e models.AuditEntry) *uuid.UUID { return e.OrgID }))
		if err != nil {
			return err
		}
	}
	data.Pager = v.pager(v.path("audit"), list.NextCursor)
	return render(v, "audit", data)
}

// changedEndpoints reads the endpoints that entries are about, leaving out those that were deleted.
func (v *visit) changedEndpoints(entries []models.AuditEntry) ([]*service.Endpoint, error) {
	var endpoints []*service.Endpoint
	seen := map[uuid.UUID]bool{}
	for _, entry := range entries {
		id, err := uuid.Parse(entry.TargetID)
		if err != nil || seen[id] || entry.Action.Target() != models.TargetEndpoint {
			continue
		}
		seen[id] = true
		owner, err := v.service.EnterOwner(v.ctx, v.caller, service.RecordEndpoint, id)
		if err != nil {
			return nil, fmt.Errorf("finding an endpoint's organization: %w", err)
		}
		endpoint, err := v.service.Endpoint(v.ctx, owner, id)
		if hasCode(err, service.CodeNotFound) {
			continue
		}
		if err != nil {
			return nil, fmt.Errorf("reading an endpoint: %w", err)
		}
		endpoints = append(endpoints, endpoint)
	}
	return endpoints, nil
}
