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
	return jsonColumn([]T(l))
}

// Scan implements [database/sql.Scanner].
func (l *List[T]) Scan(column any) error {
	*l = nil
	return scanJSON(column, l)
}

func jsonColumn[T any](value T) (driver.Value, error) {
	text, err := json.Marshal(value)
	return string(text), err
}

func scanJSON[T any](column any, into *T) error {
	switch text := column.(type) {
	case nil:
		return nil
	case string:
		return json.Unmarshal([]byte(text), into)
	case []byte:
		return json.Unmarshal(text, into)
	default:
		return fmt.Errorf("JSON cannot be read from %T", column)
	}
}
