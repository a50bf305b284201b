package service

import (
	"context"
	"encoding/binary"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

type (
	// Attempt is an attempt with its delivery, which has no body.
	Attempt = store.ListedAttempt
	// AttemptFilter narrows a list of attempts.
	AttemptFilter = store.AttemptFilter
)

// Attempts lists the attempts at an endpoint or of an event, which the caller has read.
func (s *Service) Attempts(ctx context.Context, caller Caller, filter AttemptFilter, page Page) (List[Attempt], error) {
	limit, err := page.limit()
	if err := firstError(err, checkMatch(filter.Events)); err != nil {
		return List[Attempt]{}, err
	}
	asked := store.AttemptPage{Limit: limit, Ascending: page.Ascending}
	if page.Cursor != "" {
		asked.From, err = decodeAttemptCursor(page.Cursor)
		if err != nil {
			return List[Attempt]{}, err
		}
	}
	rows, more, err := s.store.ListAttempts(ctx, caller.scope(), filter, asked)
	list := List[Attempt]{Rows: rows}
	if more {
		list.NextCursor = CursorAtAttempt(rows[len(rows)-1])
	}
	return list, err
}

// CursorAtAttempt returns the cursor from which a list goes on beyond an attempt, in either direction.
func CursorAtAttempt(attempt Attempt) string {
	return cursorEncoding.EncodeToString(binary.BigEndian.AppendUint64(attempt.ID[:], uint64(attempt.AttemptedAt.UnixNano())))
}

func decodeAttemptCursor(cursor string) (*store.AttemptPlace, error) {
	const idBytes, timeBytes = 16, 8
	raw, err := cursorEncoding.DecodeString(cursor)
	if err != nil || len(raw) != idBytes+timeBytes {
		return nil, invalidCursor()
	}
	at := time.Unix(0, int64(binary.BigEndian.Uint64(raw[idBytes:])))
	return &store.AttemptPlace{At: at.UTC(), ID: uuid.UUID(raw[:idBytes])}, nil
}

// Attempt returns one attempt of the event with this Seq.
func (s *Service) Attempt(ctx context.Context, caller Caller, eventSeq, id uuid.UUID) (Attempt, error) {
	list, err := s.Attempts(ctx, caller, AttemptFilter{EventSeq: &eventSeq, ID: &id}, Page{Limit: 1})
	if err != nil {
		return Attempt{}, err
	}
	if len(list.Rows) == 0 {
		return Attempt{}, missing("attempt", store.ErrNotFound)
	}
	return list.Rows[0], nil
}

// EraseResponse erases what the receiver responded to one attempt of the event with this Seq. Erasing twice is no error.
func (s *Service) EraseResponse(ctx context.Context, caller Caller, eventSeq, id uuid.UUID) error {
	attempt, err := s.Attempt(ctx, caller, eventSeq, id)
	if err != nil {
		return err
	}
	err = s.change(ctx, caller, models.AuditDeliveryEraseResponse, attempt.DeliveryID.String(), func(ctx context.Context) error {
		store.NoteChanges(ctx, models.NewFieldChange("attempt_id", "", id.String()))
		return s.store.EraseResponse(ctx, &attempt.Attempt)
	})
	return missing("attempt", err)
}
