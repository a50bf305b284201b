package store

import (
	"encoding/json"

	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// EventMatch narrows a list to some events, or to what belongs to them. Zero fields do not.
// No index has these, so a list reads on until its page is full.
type EventMatch struct {
	Types        []string
	Channel, Tag string
}

func (m EventMatch) isZero() bool { return len(m.Types) == 0 && m.Channel == "" && m.Tag == "" }

// restrict keeps a query of events to those that match.
func (m EventMatch) restrict(events *gorm.DB) *gorm.DB {
	if len(m.Types) > 0 {
		events = events.Where("events.type IN ?", db.In(m.Types))
	}
	events = withEntry(events, "events.channels", m.Channel)
	return withEntry(events, "events.tags", m.Tag)
}

// restrictBy keeps a query to the rows whose event matches. seq is the event's Seq in SQL.
func (m EventMatch) restrictBy(query *gorm.DB, seq string) *gorm.DB {
	if m.isZero() {
		return query
	}
	event := query.Session(&gorm.Session{NewDB: true}).Model(&models.Event{}).Select("1").Where("events.seq = " + seq)
	return query.Where("EXISTS (?)", m.restrict(event))
}

// withEntry keeps a query to the rows that have entry in a column of the type models.List, unless entry is empty.
// It uses replace, since SQLite's LIKE ignores case and the two databases share no function for JSON.
func withEntry(query *gorm.DB, column, entry string) *gorm.DB {
	if entry == "" {
		return query
	}
	quoted, _ := json.Marshal(entry) // text always encodes
	entries := "(',' || substr(" + column + ", 2, length(" + column + ") - 2) || ',')"
	return query.Where("replace("+entries+", ?, '') <> "+entries, ","+string(quoted)+",")
}
