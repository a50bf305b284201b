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
}

// List is one page of rows, newest first.
type List[T any] struct {
	Rows []T
	// NextCursor is empty on the last page.
	NextCursor string
}

var cursorEncoding = base64.RawURLEncoding.Strict()

func encodeCursor(key uuid.UUID) string { return cursorEncoding.EncodeToString(key[:]) }

func decodeCursor(cursor string) (uuid.UUID, error) {
	raw, err := cursorEncoding.DecodeString(cursor)
	if err != nil || len(raw) != len(uuid.Nil) || len(cursor) != cursorEncoding.EncodedLen(len(raw)) {
		return uuid.Nil, Invalid("cursor", "is not a next_cursor from an earlier page; leave it out to start from the first")
	}
	return uuid.UUID(raw), nil
}

func paged[T any](page Page, fetch func(store.Page) (store.Listing[T], error)) (List[T], error) {
	asked := store.Page{Limit: cmp.Or(page.Limit, DefaultLimit)}
	if asked.Limit < 1 || asked.Limit > MaxLimit {
		return List[T]{}, Invalid("limit", "must be from 1 to %d", MaxLimit)
	}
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
		list.NextCursor = encodeCursor(*found.Next)
	}
	return list, err
}
