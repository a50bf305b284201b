package activities

import (
	"context"
	"fmt"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/models"
)

// outcomeExpression is an attempt that got no further than the endpoint's filter or transform.
const outcomeExpression egress.Outcome = "expression"

var tracer = otel.Tracer("github.com/postrider-dev/postrider/activities")

// sent is an attempt with the parts that may not go into a history.
type sent struct {
	Made
	url, response, message string
}

// send signs and POSTs. An error means that nothing was sent.
func (a *Activities) send(ctx context.Context, j *job) (*sent, error) {
	format := a.config.Formats[j.Endpoint.Format]
	if format == nil {
		return nil, fmt.Errorf("this worker lacks the format %q: give its file with --format", j.Endpoint.Format)
	}
	ctx = propagation.TraceContext{}.Extract(ctx, propagation.MapCarrier{"traceparent": j.Event.TraceParent})
	ctx, span := tracer.Start(ctx, "attempt", trace.WithSpanKind(trace.SpanKindClient))
	defer span.End()

	now := a.store.Now()
	result := egress.Result{Outcome: outcomeExpression}
	if j.shapeErr != nil {
		result.Message = j.shapeErr.Error()
	} else {
		request, err := a.sign(format, j, now)
		if err != nil {
			return nil, err
		}
		result = a.config.Egress.Post(ctx, request)
	}

	var delay time.Duration
	if j.Delivery.Status == models.StatusPending {
		delay = now.Sub(*j.Delivery.NextAttemptAt)
	}
	a.config.Observer.Attempted(string(result.Outcome), result.Duration, delay)
	if span.IsRecording() {
		span.SetAttributes(attribute.Stringer("postrider.delivery_id", j.Delivery.ID), attribute.Stringer("postrider.endpoint_id", j.Endpoint.ID),
			attribute.Int("http.response.status_code", result.StatusCode))
		if result.Outcome != egress.OutcomeSuccess {
			span.SetStatus(codes.Error, string(result.Outcome))
		}
	}
	return &sent{url: j.Endpoint.URL, response: result.Body, message: result.Message, Made: Made{
		AttemptRequest: j.request, ID: models.NewID(), EndpointID: j.Endpoint.ID,
		Outcome: string(result.Outcome), StatusCode: result.StatusCode,
		At: now, DurationMS: result.Duration.Milliseconds(), RetryAfterMS: result.RetryAfter.Milliseconds(),
	}}, nil
}

func (a *Activities) sign(format *profile.Format, j *job, now time.Time) (egress.Request, error) {
	credentials := &j.Endpoint.Credentials
	body := j.Delivery.Body(j.Event.Data)
	header, err := format.Headers(profile.Message{
		Event: j.Event, DeliveryID: j.Delivery.ID, Body: body, SentAt: now,
		Secrets: credentials.LiveSecrets(now), SigningSeed: credentials.SigningSeed,
	})
	if err != nil {
		return egress.Request{}, fmt.Errorf("signing delivery %s: %w", j.Delivery.ID, err)
	}
	for name, value := range credentials.Headers {
		if !format.SetsHeader(name) {
			header[name] = []string{value}
		}
	}
	request := egress.Request{URL: j.Endpoint.URL, Header: header, Body: body, Timeout: a.config.Policy.AttemptTimeout}
	switch auth := credentials.Auth; {
	case auth == nil:
	case auth.Type == models.AuthOAuth2:
		request.OAuth = &egress.OAuth{
			TokenURL: auth.TokenURL, ClientID: auth.ClientID, ClientSecret: auth.ClientSecret, Audience: auth.Audience, Scopes: auth.Scopes,
		}
	default:
		request.Certificate = &egress.Certificate{CertPEM: auth.Certificate, KeyPEM: auth.PrivateKey}
	}
	return request, nil
}
