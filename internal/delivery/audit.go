package delivery

import "github.com/postrider-dev/postrider/models"

// signalled reports whether the attempt serves a retry that was asked of Temporal directly, which nobody has audited yet.
func (a *Attempt) signalled() bool { return a.Manual != "" && !models.IsAuditedRetry(a.Manual) }

// retryEntry is the audit log's entry for a signalled attempt.
func retryEntry(d *models.Delivery, attempt *Attempt) models.AuditEntry {
	return models.AuditEntry{
		OrgID: &d.OrgID, Hidden: d.Hidden, At: attempt.At,
		Actor: models.ActorTemporal, Action: models.AuditDeliveryRetry, TargetID: d.ID.String(),
	}
}

// disableEntry is the audit log's entry for an endpoint that the policy has just disabled.
func disableEntry(endpoint *models.Endpoint) models.AuditEntry {
	return models.AuditEntry{
		OrgID: &endpoint.OrgID, Hidden: endpoint.Hidden, At: endpoint.UpdatedAt,
		Actor: models.ActorPostrider, Action: models.AuditEndpointDisable, TargetID: endpoint.ID.String(),
		Changes: models.List[models.FieldChange]{
			models.NewFieldChange("enabled", true, false),
			models.NewFieldChange("disabled_reason", "", endpoint.DisabledReason),
		},
	}
}
