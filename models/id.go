package models

import (
	"encoding/binary"
	"time"

	"github.com/google/uuid"
)

// NewID returns a version 7 UUID. Ids made by one process sort in the order they were made.
func NewID() uuid.UUID {
	return uuid.Must(uuid.NewV7())
}

// IDTime returns the millisecond in which NewID made id.
func IDTime(id uuid.UUID) time.Time {
	return time.UnixMilli(int64(binary.BigEndian.Uint64(id[:8]) >> 16)).UTC()
}

// FirstID returns a bound that sorts after every id made before t and before all
// others, so that a range of times can be read from an index on ids.
func FirstID(t time.Time) uuid.UUID {
	millis := max(t.Add(time.Millisecond-1).UnixMilli(), 0)
	var id uuid.UUID
	binary.BigEndian.PutUint64(id[:8], uint64(millis)<<16)
	return id
}
