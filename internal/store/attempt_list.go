package store

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// AttemptFilter narrows a list of attempts. It must have EndpointID or EventSeq. Other zero fields do not narrow it.
type AttemptFilter struct {
	EndpointID, EventSeq, ID *uuid.UUID
	Success                  *bool
	// StatusClass is 200 for the statuses from 200 to 299, and so on. It is 0 for attempts without a response.
	StatusClass  *int
	Since, Until *time.Time
	Events       EventMatch
}

// AttemptPlace is an attempt's place in a list.
type AttemptPlace struct {
	At time.Time
	ID uuid.UUID
}

// AttemptPage asks for up to Limit attempts from beyond a place, newest first unless it is Ascending.
type AttemptPage struct {
	Limit     int
	From      *AttemptPlace
	Ascending bool
}

// ListedAttempt is an attempt with its delivery, which has no body.
type ListedAttempt struct {
	models.Attempt
	Delivery *models.Delivery
}

// ListAttempts returns a page of attempts, and whether there is another.
func (s *Store) ListAttempts(ctx context.Context, scope Scope, filter AttemptFilter, page AttemptPage) ([]ListedAttempt, bool, error) {
	var attempts []models.Attempt
	if err := page.restrict(s.attemptQuery(ctx, filter)).Find(&attempts).Error; err != nil {
		return nil, false, fmt.Errorf("listing attempts: %w", err)
	}
	more := len(attempts) > page.Limit
	attempts = attempts[:min(len(attempts), page.Limit)]

	var deliveries []*models.Delivery
	ids := collect.Map(attempts, func(a models.Attempt) uuid.UUID { return a.DeliveryID })
	if err := scope.restrictUnindexed(s.db.Browse(ctx)).Omit("frame").Find(&deliveries, "id IN ?", db.In(ids)).Error; err != nil {
		return nil, false, fmt.Errorf("reading the deliveries of attempts: %w", err)
	}
	byID := collect.By(deliveries, DeliveryID)
	var rows []ListedAttempt
	for _, attempt := range attempts {
		delivery := byID[attempt.DeliveryID]
		if delivery == nil {
			continue // it is out of scope, or retention has removed it meanwhile
		}
		if err := s.openAttempt(&attempt); err != nil {
			return nil, false, err
		}
		MaskAttempt(&attempt) // an earlier release stored the whole URL
		rows = append(rows, ListedAttempt{Attempt: attempt, Delivery: delivery})
	}
	return rows, more && len(rows) > 0, nil
}

func (s *Store) attemptQuery(ctx context.Context, filter AttemptFilter) *gorm.DB {
	query := s.db.Browse(ctx).Model(&models.Attempt{})
	if filter.EventSeq != nil {
		deliveries := s.deliveriesBy(ctx, "deliveries_event").Select("id").Where("event_seq = ?", *filter.EventSeq)
		query = query.Where(s.db.InSubquery("delivery_id", "?"), narrow(deliveries, "endpoint_id", filter.EndpointID))
	} else {
		query = query.Where("endpoint_id = ?", filter.EndpointID)
	}
	query = narrow(query, "id", filter.ID)
	if filter.Success != nil {
		query = query.Where("success = ?", *filter.Success)
	}
	if filter.StatusClass != nil {
		query = query.Where("COALESCE(status_code, 0) / 100 = ?", *filter.StatusClass/100)
	}
	if filter.Since != nil {
		query = query.Where("attempted_at >= ?", *filter.Since)
	}
	if filter.Until != nil {
		query = query.Where("attempted_at < ?", *filter.Until)
	}
	return filter.Events.restrictBy(query, "(SELECT event_seq FROM deliveries WHERE deliveries.id = attempts.delivery_id)")
}

// restrict asks for one row more than the limit, which shows whether there is another page.
func (p AttemptPage) restrict(query *gorm.DB) *gorm.DB {
	beyond, order := direction(p.Ascending)
	if p.From != nil {
		// The index has no id, so the time is also given alone.
		query = query.Where("attempted_at "+beyond+"= ? AND (attempted_at, id) "+beyond+" (?, ?)", p.From.At, p.From.At, p.From.ID)
	}
	return query.Order("attempted_at " + order + ", id " + order).Limit(p.Limit + 1)
}

// EraseResponse removes the response body of an attempt.
func (s *Store) EraseResponse(ctx context.Context, attempt *models.Attempt) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		const erase = "UPDATE attempts SET response_body = '', key_id = '' WHERE delivery_id = ? AND number = ?"
		return db.MustAffect(tx.Exec(erase, attempt.DeliveryID, attempt.Number))
	})
}
