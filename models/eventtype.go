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
	// Audience, unless empty, restricts the type to organizations that have it.
	Audience string
	// Internal types are accepted from publishers and sent to nobody.
	Internal bool
	// Retired types keep their row, so that loading a profile's catalog does not bring them back.
	Retired   bool
	UpdatedAt time.Time
}
