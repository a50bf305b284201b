package store

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/postrider-dev/postrider/internal/urlmask"
	"github.com/postrider-dev/postrider/models"
)

// maxAuditedSchema is the most bytes of a schema that the audit log repeats. All other fields have limits of their own.
const maxAuditedSchema = 16 << 10

// fields are a record's values by their names in the API. A value gets into the audit log only by being listed in this file.
type fields map[string]value

// value is a field as JSON. A change is found by what it really is, and stored as it may be shown.
type value struct{ actual, shown json.RawMessage }

var null = json.RawMessage("null")

// plain is a value that anyone who may read the record may see. An empty one is null.
func plain[T any](actual T) value {
	text, err := json.Marshal(actual)
	if err != nil || slices.Contains([]string{`""`, "[]", "{}", "0"}, string(text)) {
		text = null
	}
	return value{actual: text, shown: text}
}

// shownAs is a value that has a stand-in, unless it is empty.
func shownAs(actual, standIn string) value {
	if actual == "" {
		return plain("")
	}
	return value{actual: plain(actual).actual, shown: plain(standIn).shown}
}

func secret(actual string) value { return shownAs(actual, urlmask.Mask) }

func maskedURL(actual string) value { return shownAs(actual, urlmask.URL(actual)) }

func instant(at *time.Time) value {
	if at == nil {
		return plain("")
	}
	return plain(at.UTC())
}

func (f fields) get(name string) value {
	if v, found := f[name]; found {
		return v
	}
	return value{actual: null, shown: null}
}

// compare returns the fields that differ, by name.
func compare(before, after fields) []models.FieldChange {
	names := slices.AppendSeq(slices.Collect(maps.Keys(before)), maps.Keys(after))
	slices.Sort(names)
	var changes []models.FieldChange
	for _, name := range slices.Compact(names) {
		was := before.get(name)
		is := after.get(name)
		if !bytes.Equal(was.actual, is.actual) {
			changes = append(changes, models.FieldChange{Field: name, Old: was.shown, New: is.shown})
		}
	}
	return changes
}

// endpointFields takes an endpoint that is decrypted. A deleted one has no fields.
func endpointFields(e *models.Endpoint) fields {
	if e.DeletedAt != nil {
		return nil
	}
	credentials := e.Credentials
	f := fields{
		"external_id":     plain(e.ExternalID),
		"imported_id":     plain(e.ImportedID),
		"url":             maskedURL(e.URL),
		"name":            plain(e.Name),
		"description":     plain(e.Description),
		"metadata":        plain(e.Metadata),
		"eventTypes":      plain(e.EventTypes),
		"channels":        plain(e.Channels),
		"enabled":         plain(e.Enabled),
		"format":          plain(e.Format),
		"asymmetric":      plain(credentials.SigningSeed != nil),
		"filter":          plain(e.Filter),
		"transform":       plain(e.Transform),
		"rate_limit":      plain(e.RateLimit),
		"max_concurrency": plain(e.MaxConcurrency),
		"ordered":         plain(e.Ordered),
	}
	if len(credentials.Secrets) > 0 {
		f["signing_secret"] = secret(credentials.Secrets[0].Value)
	}
	if len(credentials.Secrets) > 1 {
		f["previous_secret_expires_at"] = instant(credentials.Secrets[1].ExpiresAt)
	}
	for name, text := range credentials.Headers {
		f["headers."+name] = secret(name + ": " + text) // with its name, since a header may be empty
	}
	if auth := credentials.Auth; auth != nil {
		f["auth.type"] = plain(auth.Type)
		f["auth.token_url"] = maskedURL(auth.TokenURL)
		f["auth.client_id"] = secret(auth.ClientID)
		f["auth.client_secret"] = secret(auth.ClientSecret)
		f["auth.scopes"] = plain(auth.Scopes)
		f["auth.audience"] = plain(auth.Audience)
		f["auth.certificate"] = secret(auth.Certificate)
		f["auth.private_key"] = secret(auth.PrivateKey)
		for _, field := range auth.Type.BrokerFields() {
			f["auth."+field.Name] = secret(*field.In(auth))
		}
	}
	return f
}

func endpointOwner(e *models.Endpoint) owner { return owner{OrgID: &e.OrgID, Hidden: e.Hidden} }

func organizationFields(o *models.Organization) fields {
	return fields{
		"external_id":  plain(o.ExternalID),
		"imported_id":  plain(o.ImportedID),
		"name":         plain(o.Name),
		"metadata":     plain(o.Metadata),
		"audiences":    plain(o.Audiences),
		"alert_emails": plain(o.AlertEmails),
	}
}

func tokenFields(t *models.Token) fields {
	return fields{
		"role":       plain(t.Role),
		"name":       plain(t.Name),
		"read_only":  plain(t.ReadOnly),
		"label":      plain(t.Label),
		"expires_at": instant(t.ExpiresAt),
	}
}

// tokenOwner keeps the tokens of no organization to the admin, who alone may list them.
func tokenOwner(t *models.Token) owner { return owner{OrgID: t.OrgID, Hidden: t.OrgID == nil} }

// eventTypeFields takes nil for a type that the catalog lacks. That has no fields, and neither has a retired one.
func eventTypeFields(t *models.EventType) fields {
	if t == nil || t.Retired {
		return nil
	}
	schema := plain(json.RawMessage(t.Schema))
	if len(schema.actual) > maxAuditedSchema {
		schema.shown = plain(fmt.Sprintf("%d bytes with the SHA-256 %x", len(schema.actual), sha256.Sum256(schema.actual))).shown
	}
	f := fields{
		"name":        plain(t.Name),
		"description": plain(t.Description),
		"group":       plain(t.Group),
		"schema":      schema,
		"source":      plain(t.Source),
		"entity_id":   plain(t.EntityID),
		"audience":    plain(t.Audience),
		"internal":    plain(t.Internal),
	}
	if t.Deprecated != nil && *t.Deprecated {
		f["deprecated"] = plain(true)
	}
	return f
}

func replayFields(r *models.Replay) fields {
	return fields{
		"replay_id":  plain(r.ID),
		"since":      instant(&r.Since),
		"until":      instant(r.Until),
		"eventTypes": plain(r.EventTypes),
		"which":      plain(r.Which),
	}
}
