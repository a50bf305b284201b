package service

import (
	"cmp"
	"encoding/base64"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/store"
)

// The rows on a page of a list.
const (
	DefaultLimit = 50
	MaxLimit     = 250
)

// Page asks for part of a list. The zero value is the first page.
type Page struct {
	Limit  int
	Cursor string
	// Ascending has the oldest rows come first.
	Ascending bool
}

func (p Page) limit() (int, error) {
	limit := cmp.Or(p.Limit, DefaultLimit)
	if limit < 1 || limit > MaxLimit {
		return 0, Invalid("limit", "must be from 1 to %d", MaxLimit)
	}
	return limit, nil
}

// List is one page of rows, newest first unless the Page was Ascending.
type List[T any] struct {
	Rows []T
	// NextCursor is empty on the last page.
	NextCursor string
}

var cursorEncoding = base64.RawURLEncoding.Strict()

// CursorAt returns the cursor from which a list goes on beyond a row, in either direction.
// key is the Seq of a record that has one, and otherwise its ID.
func CursorAt(key uuid.UUID) string { return cursorEncoding.EncodeToString(key[:]) }

func decodeCursor(cursor string) (uuid.UUID, error) {
	raw, err := cursorEncoding.DecodeString(cursor)
	if err != nil || len(raw) != len(uuid.Nil) || len(cursor) != cursorEncoding.EncodedLen(len(raw)) {
		return uuid.Nil, invalidCursor()
	}
	return uuid.UUID(raw), nil
}

func invalidCursor() error {
	return Invalid("cursor", "is not a next_cursor from an earlier page; leave it out to start from the first")
}

func paged[T any](page Page, fetch func(store.Page) (store.Listing[T], error)) (List[T], error) {
	limit, err := page.limit()
	if err != nil {
		return List[T]{}, err
	}
	asked := store.Page{Limit: limit, Ascending: page.Ascending}
	if page.Cursor != "" {
		before, err := decodeCursor(page.Cursor)
		if err != nil {
			return List[T]{}, err
		}
		asked.Before = &before
	}
	found, err := fetch(asked)
	list := List[T]{Rows: found.Rows}
	if found.Next != nil {
		list.NextCursor = CursorAt(*found.Next)
	}
	return list, err
}
