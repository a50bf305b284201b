package models

import (
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
)

// AuditAction names a kind of change, as subject.verb.
type AuditAction string

// The kinds of change. The target of a replay's start or stop is its endpoint, and that of expiring links their organization.
const (
	AuditEndpointCreate AuditAction = "endpoint.create"
	AuditEndpointUpdate AuditAction = "endpoint.update"
	AuditEndpointDelete AuditAction = "endpoint.delete"
	AuditEndpointRotate AuditAction = "endpoint.rotate_secret"
	// AuditEndpointDisable is auto-disable. Disabling on request is an update.
	AuditEndpointDisable       AuditAction = "endpoint.disable"
	AuditDeliveryRetry         AuditAction = "delivery.retry"
	AuditDeliveryCancel        AuditAction = "delivery.cancel"
	AuditDeliveryResend        AuditAction = "delivery.resend"
	AuditDeliveryEraseResponse AuditAction = "delivery.erase_response"
	AuditEventSend             AuditAction = "event.send"
	AuditEventErase            AuditAction = "event.erase_data"
	AuditReplayStart           AuditAction = "replay.start"
	AuditReplayStop            AuditAction = "replay.stop"
	AuditEventTypePut          AuditAction = "event_type.put"
	AuditEventTypeRetire       AuditAction = "event_type.retire"
	AuditEventTypePrune        AuditAction = "event_type.prune"
	AuditOrganizationCreate    AuditAction = "organization.create"
	AuditOrganizationUpdate    AuditAction = "organization.update"
	AuditOrganizationDelete    AuditAction = "organization.delete"
	AuditTokenCreate           AuditAction = "token.create"
	AuditTokenDelete           AuditAction = "token.delete"
	AuditLinkCreate            AuditAction = "portal_link.create"
	AuditLinkExpire            AuditAction = "portal_link.expire"
	AuditSessionOpen           AuditAction = "session.open"
	AuditSessionClose          AuditAction = "session.close"
	AuditBadMessageRetry       AuditAction = "bad_message.retry"
	AuditBadMessageDiscard     AuditAction = "bad_message.discard"
)

// AuditActions returns every kind of change.
func AuditActions() []AuditAction {
	return []AuditAction{
		AuditEndpointCreate, AuditEndpointUpdate, AuditEndpointDelete, AuditEndpointRotate, AuditEndpointDisable,
		AuditDeliveryRetry, AuditDeliveryCancel, AuditDeliveryResend, AuditDeliveryEraseResponse, AuditEventSend, AuditEventErase,
		AuditReplayStart, AuditReplayStop, AuditEventTypePut, AuditEventTypeRetire, AuditEventTypePrune,
		AuditOrganizationCreate, AuditOrganizationUpdate, AuditOrganizationDelete,
		AuditTokenCreate, AuditTokenDelete, AuditLinkCreate, AuditLinkExpire, AuditSessionOpen, AuditSessionClose,
		AuditBadMessageRetry, AuditBadMessageDiscard,
	}
}

// AuditTarget is the kind of record that an entry's TargetID names.
type AuditTarget string

// The kinds of record that are changed.
const (
	TargetEndpoint     AuditTarget = "endpoint"
	TargetDelivery     AuditTarget = "delivery"
	TargetEvent        AuditTarget = "event"
	TargetEventType    AuditTarget = "event_type"
	TargetOrganization AuditTarget = "organization"
	TargetToken        AuditTarget = "token"
	TargetLink         AuditTarget = "portal_link"
	TargetSession      AuditTarget = "session"
	TargetBadMessage   AuditTarget = "bad_message"
)

// Target returns the kind of record that the action's entries are about.
func (a AuditAction) Target() AuditTarget {
	if a == AuditReplayStart || a == AuditReplayStop {
		return TargetEndpoint
	}
	if a == AuditLinkExpire {
		return TargetOrganization
	}
	subject, _, _ := strings.Cut(string(a), ".")
	return AuditTarget(subject)
}

// The actors that have no credential. Like every actor, each reads well after "by".
const (
	ActorPostrider = "Postrider"
	ActorTemporal  = "a Temporal signal"
	// ActorPublish adds the organizations and event types that the settings let a publisher introduce.
	ActorPublish = "a publish"
	// ActorOperator runs a command that works on the database itself.
	ActorOperator = "the operator's command line"
)

// AuditEntry says who changed what.
type AuditEntry struct {
	ID uuid.UUID
	// Seq orders entries as they were stored, which ID cannot: whoever may store an entry twice chooses it.
	Seq uuid.UUID
	// OrgID is the organization of the changed record. It is nil for what belongs to the whole server.
	OrgID *uuid.UUID
	At    time.Time
	// Actor is a phrase such as "the token deploy-bot". It may hold users' text.
	Actor  string
	Action AuditAction
	// TargetID is the changed record's UUID, or an event type's name.
	TargetID string
	Changes  List[FieldChange]
	// Hidden entries are for the admin alone.
	Hidden bool
}

// Changed reports whether the entry changed one of these fields, or a part of one, such as auth.scopes of auth.
func (e *AuditEntry) Changed(fields ...string) bool {
	return slices.ContainsFunc(e.Changes, func(change FieldChange) bool {
		whole, _, _ := strings.Cut(change.Field, ".")
		return slices.Contains(fields, change.Field) || slices.Contains(fields, whole)
	})
}

// FieldChange is one field's value before and after a change. It never holds a secret, so both values may be the
// same mask. The JSON names are a stored format.
type FieldChange struct {
	// Field is named as in the API.
	Field string `json:"field"`
	// Old and New are JSON, and null where there was or is no value.
	Old json.RawMessage `json:"old"`
	New json.RawMessage `json:"new"`
}

// NewFieldChange returns the change of a field that is no secret. Empty text is stored as null.
func NewFieldChange[T ~string | ~bool](field string, before, after T) FieldChange {
	return FieldChange{Field: field, Old: scalarJSON(before), New: scalarJSON(after)}
}

func scalarJSON[T ~string | ~bool](value T) json.RawMessage {
	text, _ := json.Marshal(value) // text and booleans always encode
	if string(text) == `""` {
		return json.RawMessage("null")
	}
	return text
}
