package models

import "time"

// The notices that Postrider itself publishes, to endpoints that the admin registers for them.
const (
	NoticeEndpointDisabled  = "endpoint.disabled"
	NoticeDeliveryExhausted = "delivery.exhausted"
)

// IsNotice reports whether name is the type of a notice.
func IsNotice(name string) bool {
	return name == NoticeEndpointDisabled || name == NoticeDeliveryExhausted
}

// EventType is an entry of the catalog.
type EventType struct {
	Name        string `gorm:"primaryKey"`
	Description string
	Group       string `gorm:"column:group_name"`
	// Schema is the JSON Schema of the event's data, or nil.
	Schema []byte `gorm:"column:data_schema"`
	// Source is the default source of events of this type.
	Source string
	// EntityID says where in an event's data its entity's id is, as in "{data.vaultId}:{data.assetId}".
	// It is nil if nobody has said, and empty if the admin has removed it.
	EntityID *string
	// Audience, unless empty, restricts the type to organizations that have it.
	Audience string
	// Internal types are accepted from publishers and sent to nobody.
	Internal bool
	// SeededBy names the profile whose catalog added the type. It is empty once the admin has
	// put the type, and nil if that is not known, as for a type that an earlier release stored.
	SeededBy *string
	// Deprecated is a note for those who read the catalog, and changes nothing else. It is nil if nobody has said.
	Deprecated *bool
	// RegisteredAt is when the type was first put through the API. It is nil if it never was, or if that is not known.
	RegisteredAt *time.Time
	// Retired types keep their row, so that loading a profile's catalog does not bring them back.
	Retired   bool
	UpdatedAt time.Time
}
