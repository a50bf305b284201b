package models

import (
	"database/sql/driver"
	"encoding/json"
	"fmt"
)

// List is a short list stored in one column, as JSON. An empty one is NULL.
type List[T any] []T

// GormDataType keeps GORM from reading the list as a relation.
func (List[T]) GormDataType() string { return "text" }

// Value implements [driver.Valuer].
func (l List[T]) Value() (driver.Value, error) {
	if len(l) == 0 {
		return nil, nil
	}
	text, err := json.Marshal([]T(l))
	return string(text), err
}

// Scan implements [database/sql.Scanner].
func (l *List[T]) Scan(column any) error {
	*l = nil
	switch text := column.(type) {
	case nil:
		return nil
	case string:
		return json.Unmarshal([]byte(text), l)
	case []byte:
		return json.Unmarshal(text, l)
	default:
		return fmt.Errorf("a list cannot be read from %T", column)
	}
}
