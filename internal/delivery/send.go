package delivery

import (
	"context"
	"fmt"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/models"
)

// outcomeExpression is an attempt that got no further than the endpoint's filter or transform.
const outcomeExpression egress.Outcome = "expression"

var tracer = otel.Tracer("github.com/postrider-dev/postrider/internal/delivery")

// send signs the delivery and hands it to its destination. An error means that nothing was sent.
func (e *Executor) send(ctx context.Context, j *job) (*Attempt, error) {
	format := e.config.Formats[j.endpoint.Format]
	if format == nil {
		return nil, fmt.Errorf("this worker lacks the format %q: give its file with --format", j.endpoint.Format)
	}
	if j.endpoint.IsBroker() && !e.config.Destinations.Serves(j.endpoint.URL) {
		return nil, fmt.Errorf("this worker does not send to %s://: add that to --destinations", models.SchemeOf(j.endpoint.URL))
	}
	ctx = propagation.TraceContext{}.Extract(ctx, propagation.MapCarrier{"traceparent": j.event.TraceParent})
	ctx, span := tracer.Start(ctx, "attempt", trace.WithSpanKind(trace.SpanKindClient))
	defer span.End()

	attempt := &Attempt{Request: j.request, ID: models.NewID(), EndpointID: j.endpoint.ID, orgID: j.endpoint.OrgID, URL: j.endpoint.URL, At: e.store.Now()}
	if j.renderErr != nil {
		attempt.Result = destination.Result{Outcome: outcomeExpression, Message: j.renderErr.Error()}
	} else {
		message, err := e.sign(format, j, attempt.At)
		if err != nil {
			return nil, err
		}
		attempt.Result = e.config.Destinations.For(j.endpoint.URL).Send(ctx, message)
	}
	e.observe(span, j.delivery, attempt)
	return attempt, nil
}

func (e *Executor) sign(format *profile.Format, j *job, now time.Time) (destination.Message, error) {
	credentials := &j.endpoint.Credentials
	body := j.delivery.Body(j.event.Data)
	header, err := format.Headers(profile.Message{
		Event: j.event, DeliveryID: j.delivery.ID, Body: body, SentAt: now,
		Secrets: credentials.LiveSecrets(now), SigningSeed: credentials.SigningSeed,
	})
	if err != nil {
		return destination.Message{}, fmt.Errorf("signing delivery %s: %w", j.delivery.ID, err)
	}
	format.AddHeaders(header, credentials.Headers)
	return destination.Message{
		Endpoint: j.endpoint, Header: header, Body: body, Timeout: e.config.Policy.AttemptTimeout, DeliveryID: j.delivery.ID, Event: j.event,
	}, nil
}

// observe puts an attempt into the metrics and its trace.
func (e *Executor) observe(span trace.Span, d *models.Delivery, attempt *Attempt) {
	var delay time.Duration
	if d.Status == models.StatusPending {
		delay = attempt.At.Sub(*d.NextAttemptAt)
	}
	e.config.Observer.Attempted(string(attempt.Outcome), attempt.Duration, delay)
	if !span.IsRecording() {
		return
	}
	span.SetAttributes(attribute.Stringer("postrider.delivery_id", d.ID), attribute.Stringer("postrider.endpoint_id", d.EndpointID),
		attribute.Int("http.response.status_code", attempt.StatusCode))
	if !attempt.Succeeded() {
		span.SetStatus(codes.Error, string(attempt.Outcome))
	}
}
