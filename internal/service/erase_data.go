package service

import (
	"context"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/models"
)

// EraseEventData erases an event's data, the bodies made of it and the responses to them, and cancels its unfinished
// deliveries. The records stay. Erasing twice is no error.
func (s *Service) EraseEventData(ctx context.Context, caller Caller, eventID uuid.UUID) error {
	seq, err := s.store.EventSeqOf(ctx, caller.scope(), eventID)
	if err != nil {
		return missing("event", err)
	}
	err = s.change(ctx, caller, models.AuditEventErase, eventID.String(), func(ctx context.Context) error {
		return s.queue.EraseData(ctx, seq)
	})
	return missing("event", err)
}

func refuseErased() error {
	return Refuse(CodeConflict, "the event's data was erased, so it cannot be sent again")
}
