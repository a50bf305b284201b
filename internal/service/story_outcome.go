package service

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/fanout"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// narrator works out the outcomes of one event.
type narrator struct {
	service *Service
	caller  Caller
	stored  Event
	past    *pastEvent
	// trial finds out what endpoints' expressions make of the event now, within one budget.
	trial *fanout.Fanout
}

// concerns reports whether the story has something to say of the endpoint.
func (n *narrator) concerns(endpoint *models.Endpoint) bool {
	if len(deliveriesTo(n.stored, endpoint.ID)) > 0 || n.stored.Event.SkipReason(endpoint.ID) != "" {
		return true
	}
	event := n.past.event
	return !event.Test && event.Filtered == "" && endpoint.DeletedAt == nil && endpoint.Hidden == event.Hidden
}

func (n *narrator) outcome(ctx context.Context, endpoint *models.Endpoint) (Outcome, error) {
	if err := n.service.store.Unseal(endpoint); err != nil {
		return Outcome{}, err
	}
	o := Outcome{Endpoint: n.service.redactFor(n.caller, endpoint), Deliveries: deliveriesTo(n.stored, endpoint.ID), Fix: FixNone}
	d := deciding(o.Deliveries)
	var err error
	switch {
	case d == nil:
		err = n.skipped(ctx, &o, endpoint)
	case d.Status == models.StatusSuccess:
		o.State = StateDelivered
		o.Summary = deliveredSummary(d, o.Deliveries)
	case !d.Status.Finished():
		err = n.waiting(ctx, &o, endpoint, d)
	default:
		err = n.ended(ctx, &o, endpoint, d)
	}
	if err != nil {
		return Outcome{}, fmt.Errorf("telling what became of the event at endpoint %s: %w", endpoint.ID, err)
	}
	if d != nil && store.DetailsWithheld(d.LastError) {
		o.Summary += n.presentFailure(endpoint)
	}
	if endpoint.DeletedAt != nil && (o.Cause == nil || o.Cause.Action != models.AuditEndpointDelete) {
		o.Summary += fmt.Sprintf(" The endpoint was deleted at %s.", moment(*endpoint.DeletedAt))
	}
	if o.Fix == FixRetry || o.Fix == FixResend {
		o.FixDeliveryID = &d.ID
	}
	if o.Cause != nil {
		o.CauseSummary = causeSummary(o.Cause, causeField(o.Reason, d))
	}
	return o, nil
}

// presentFailure runs the endpoint's expressions again, to say what is not on record. It returns "" if they work now.
func (n *narrator) presentFailure(endpoint *models.Endpoint) string {
	d := n.trial.Delivery(endpoint, n.service.store.Now())
	if d == nil || d.LastError == "" {
		return ""
	}
	return fmt.Sprintf(" Run again now, %s.", d.LastError)
}

// deciding returns the delivery that says how an endpoint stands, or nil if there is none: the last one that arrived,
// or else the one on its way, or else the last.
func deciding(deliveries []*models.Delivery) *models.Delivery {
	for _, d := range slices.Backward(deliveries) {
		if d.Status == models.StatusSuccess {
			return d
		}
	}
	if i := slices.IndexFunc(deliveries, unfinished); i >= 0 {
		return deliveries[i]
	}
	if len(deliveries) == 0 {
		return nil
	}
	return deliveries[len(deliveries)-1]
}

func unfinished(d *models.Delivery) bool { return !d.Status.Finished() }

func (n *narrator) skipped(ctx context.Context, o *Outcome, endpoint *models.Endpoint) (err error) {
	event := n.stored.Event
	o.State = StateSkipped
	o.Reason = event.SkipReason(endpoint.ID)
	if n.past.released {
		o.Reason = models.SkipHeld
	}
	o.Summary = skippedSummary(event, endpoint, o.Reason)
	switch {
	case n.past.refusal() != nil || endpoint.DeletedAt != nil:
	case !endpoint.Enabled:
		o.Fix = FixEnable
	default:
		field := skipFields[fanout.Mismatch(endpoint, n.past.event)]
		if field == "" {
			field = n.blockingExpression(endpoint)
		}
		o.editOr(field, FixSend)
		o.Summary += presentSetting(endpoint, field)
	}
	if field := skipFields[o.Reason]; field != "" {
		// CreatedAt is cut to the millisecond.
		o.Cause, err = n.service.store.LastChange(ctx, endpoint.ID.String(), event.CreatedAt.Add(time.Millisecond), field)
	}
	return err
}

// causeField names the endpoint's field that a cause would have changed. d is nil if the endpoint was skipped.
func causeField(reason models.SkipReason, d *models.Delivery) string {
	switch {
	case d == nil:
		return skipFields[reason]
	case d.Status == models.StatusCancelled:
		return "enabled"
	default:
		return models.FailedExpression(d.LastError)
	}
}

// skipFields are the fields of an endpoint that lead to each reason.
var skipFields = map[models.SkipReason]string{
	models.SkipNotSubscribed: "eventTypes",
	models.SkipChannel:       "channels",
	models.SkipDisabled:      "enabled",
	models.SkipFilter:        "filter",
}

// blockingExpression returns "filter" or "transform" if that rejects the event now or fails on it, and else "".
func (n *narrator) blockingExpression(endpoint *models.Endpoint) string {
	if endpoint.Filter == "" && endpoint.Transform == "" {
		return ""
	}
	d := n.trial.Delivery(endpoint, n.service.store.Now())
	if d == nil {
		return "filter"
	}
	return models.FailedExpression(d.LastError)
}

// editOr offers to edit the field that stands in the way or, if that is "", the other fix.
func (o *Outcome) editOr(field string, other Fix) {
	o.Fix = other
	if field != "" {
		o.Fix = FixEdit
		o.FixField = field
	}
}

func (n *narrator) waiting(ctx context.Context, o *Outcome, endpoint *models.Endpoint, d *models.Delivery) error {
	obstacle, err := n.service.queue.Obstacle(ctx, d, endpoint)
	if err != nil {
		return err
	}
	o.State = StateWaiting
	o.Summary = waitingSummary(d, endpoint, obstacle)
	if endpoint.StopReason() != "" || n.past.event.ErasedAt != nil {
		return nil // it is about to be cancelled
	}
	if d.Status.Retryable() && obstacle != queue.ObstacleInFlight {
		o.Fix = FixRetry
	}
	if models.FailedExpression(d.LastError) != "" {
		o.editOr(n.blockingExpression(endpoint), o.Fix)
	}
	o.Cause, err = n.failureCause(ctx, d)
	return err
}

// ended tells of a delivery that is exhausted or cancelled.
func (n *narrator) ended(ctx context.Context, o *Outcome, endpoint *models.Endpoint, d *models.Delivery) (err error) {
	switch {
	case n.past.refusal() != nil || endpoint.DeletedAt != nil:
	case !endpoint.Enabled:
		o.Fix = FixEnable
	default:
		o.editOr(n.blockingExpression(endpoint), FixResend)
	}
	if d.Status == models.StatusExhausted {
		o.State = StateFailed
		o.Summary = fmt.Sprintf("It failed after %s, and no retry is left: %s.", attemptCount(d), d.LastError)
		o.Cause, err = n.failureCause(ctx, d)
		return err
	}
	o.State = StateCancelled
	o.Summary = fmt.Sprintf("It was stopped after %s, because %s.", attemptCount(d), d.LastError)
	if d.AttemptCount == 0 {
		o.Summary = fmt.Sprintf("It was stopped before any attempt, because %s.", d.LastError)
	}
	o.Cause, err = n.cancelCause(ctx, d)
	return err
}

// failureCause returns the change that set the filter or transform which a delivery last failed on, or nil.
func (n *narrator) failureCause(ctx context.Context, d *models.Delivery) (*models.AuditEntry, error) {
	expression := models.FailedExpression(d.LastError)
	if expression == "" {
		return nil, nil
	}
	failedAt := d.CreatedAt.Add(time.Millisecond)
	if d.LastAttemptAt != nil {
		failedAt = *d.LastAttemptAt
	}
	return n.service.store.LastChange(ctx, d.EndpointID.String(), failedAt, expression)
}

// cancelCause returns the change that cancelled a delivery, or nil. The reasons are matched as they are stored.
func (n *narrator) cancelCause(ctx context.Context, d *models.Delivery) (*models.AuditEntry, error) {
	did := func(action models.AuditAction) func(*models.AuditEntry) bool {
		return func(entry *models.AuditEntry) bool { return entry.Action == action }
	}
	switch d.LastError {
	case "the endpoint was disabled":
		return n.firstChange(ctx, d, d.EndpointID, func(entry *models.AuditEntry) bool {
			return entry.Action == models.AuditEndpointDisable || entry.Action == models.AuditEndpointUpdate && entry.Changed("enabled")
		})
	case "the endpoint was deleted":
		return n.firstChange(ctx, d, d.EndpointID, did(models.AuditEndpointDelete))
	case "its replay was stopped":
		return n.firstChange(ctx, d, d.EndpointID, did(models.AuditReplayStop))
	case models.ErasedReason:
		return n.firstChange(ctx, d, d.EventID, did(models.AuditEventErase))
	default:
		return n.firstChange(ctx, d, d.ID, did(models.AuditDeliveryCancel))
	}
}

// firstChange returns the first matching change to a record since a delivery was made, or nil.
func (n *narrator) firstChange(ctx context.Context, d *models.Delivery, target uuid.UUID, matches func(*models.AuditEntry) bool) (*models.AuditEntry, error) {
	query := store.AuditQuery{Targets: []string{target.String()}, Since: &d.CreatedAt}
	page := store.Page{Limit: MaxLimit}
	var first *models.AuditEntry
	for {
		found, err := n.service.store.Audit(ctx, n.caller.scopeOf(n.stored.Event), query, page)
		if err != nil {
			return nil, err
		}
		for _, entry := range found.Rows { // newest first
			if matches(&entry) {
				first = &entry
			}
		}
		if found.Next == nil {
			return first, nil
		}
		page.Before = found.Next
	}
}
