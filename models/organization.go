package models

import (
	"slices"
	"time"

	"github.com/google/uuid"
)

// Organization is one customer of the platform.
type Organization struct {
	ID uuid.UUID
	// Seq orders organizations by creation, which ID cannot: the platform may choose it.
	Seq       uuid.UUID
	Name      string
	Audiences List[string]
	IsDefault bool
	// Erasing is set from the request to delete it until its last row is gone.
	Erasing   bool
	CreatedAt time.Time
	UpdatedAt time.Time
}

// InAudience reports whether the organization may see event types restricted
// to audience. Everyone is in the empty audience.
func (o *Organization) InAudience(audience string) bool {
	return audience == "" || slices.Contains(o.Audiences, audience)
}
