package models

import "database/sql/driver"

// Metadata is the platform's own notes on a record, stored in one column as JSON. Empty metadata is NULL.
type Metadata map[string]string

// GormDataType keeps GORM from reading the map as a relation.
func (Metadata) GormDataType() string { return "text" }

// Value implements [driver.Valuer].
func (m Metadata) Value() (driver.Value, error) {
	if len(m) == 0 {
		return nil, nil
	}
	return jsonColumn(map[string]string(m))
}

// Scan implements [database/sql.Scanner].
func (m *Metadata) Scan(column any) error {
	*m = nil
	return scanJSON(column, m)
}
