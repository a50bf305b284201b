package models

import (
	"cmp"
	"slices"
	"time"

	"github.com/google/uuid"
)

// Organization is one customer of the platform.
type Organization struct {
	ID uuid.UUID
	// Seq orders organizations by creation, which ID cannot: the platform may choose it.
	Seq uuid.UUID
	// ExternalID is the platform's own id for it, or empty.
	ExternalID string
	// ImportedID is the id that another service gave it before it moved here, or empty. It never changes.
	ImportedID string
	Name       string
	Metadata   Metadata
	Audiences  List[string]
	// AlertEmails are the addresses that hear of its failing endpoints.
	AlertEmails List[string]
	IsDefault   bool
	// HasFeed is set by the first read of its feed.
	HasFeed bool
	// Erasing is set from the request to delete it until its last row is gone.
	Erasing   bool
	CreatedAt time.Time
	UpdatedAt time.Time
}

// NewOrganization returns the organization that ref will name, with that id as its name. The zero Ref gives it a new UUID.
func NewOrganization(ref Ref) *Organization {
	seq := NewID()
	org := &Organization{ID: cmp.Or(ref.ID, seq), Seq: seq, ExternalID: ref.Own}
	org.Name = org.PlatformID()
	return org
}

// PlatformID returns the id by which the platform knows the organization: its own id, or else the UUID.
func (o *Organization) PlatformID() string { return platformID(o.ExternalID, o.ID) }

// HasRef reports whether ref names the organization.
func (o *Organization) HasRef(ref Ref) bool {
	if ref.IsUUID() {
		return ref.ID == o.ID
	}
	return ref.Own != "" && ref.Own == o.ExternalID
}

// InAudience reports whether the organization may see event types restricted
// to audience. Everyone is in the empty audience.
func (o *Organization) InAudience(audience string) bool {
	return audience == "" || slices.Contains(o.Audiences, audience)
}
