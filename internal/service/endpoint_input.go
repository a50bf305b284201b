package service

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"strings"

	"github.com/postrider-dev/postrider/internal/expr"
	"github.com/postrider-dev/postrider/internal/urlmask"
	"github.com/postrider-dev/postrider/models"
)

// The bounds of an endpoint's rate limit and concurrency.
const (
	MinRateLimit   = 0.1
	MaxRateLimit   = 10_000
	MaxConcurrency = 256
)

// EndpointInput holds the fields that were sent; the others are nil. A field's zero value turns its option off.
type EndpointInput struct {
	URL, Name, Description, Format *string
	ExternalID                     *string
	Metadata                       *models.Metadata
	EventTypes, Channels           *[]string
	Enabled, Asymmetric, Ordered   *bool
	Filter, Transform              *string
	RateLimit                      *float64
	MaxConcurrency                 *int
	Headers                        *map[string]string
	Auth                           *models.Auth
	// Secret replaces an existing endpoint's, as a rotation with the policy's overlap does. The current one changes nothing.
	Secret *string
	// ImportedID, unless empty, is the id that a new endpoint had at another service.
	ImportedID string
	// UUIDAsOwnID lets ExternalID have the form of a UUID. Only EndpointByAlias finds an endpoint by such an own id.
	UUIDAsOwnID bool
}

// checkInput checks in against the endpoint that it is for, and leaves its values cleaned and unmasked.
func (s *Service) checkInput(ctx context.Context, caller Caller, in *EndpointInput, endpoint *models.Endpoint) error {
	format := s.config.Formats[endpoint.Format]
	err := firstError(
		ifSent(in.Name, func(name string) error { return checkLine("name", name, maxName) }),
		ifSent(in.Description, func(text string) error { return checkText("description", text, maxDescription) }),
		ifSent(in.ExternalID, func(text string) error { return in.checkOwnID(text, endpoint) }),
		ifSent(in.Secret, func(text string) error { return fieldError("signing_secret", format.CheckSecret(text)) }),
		ifSent(in.Metadata, checkMetadata),
		ifSent(in.Channels, checkChannels),
		checkExpression("filter", &in.Filter, expr.CheckFilter),
		checkExpression("transform", &in.Transform, expr.CheckTransform),
	)
	switch {
	case err != nil:
		return err
	case in.Asymmetric != nil && *in.Asymmetric && !format.Asymmetric():
		return Invalid("asymmetric", "the format %s has no Ed25519 signature; the format standard has", format.Name())
	case in.RateLimit != nil && *in.RateLimit != 0 && !(*in.RateLimit >= MinRateLimit && *in.RateLimit <= MaxRateLimit):
		return Invalid("rate_limit", "must be from %g to %d attempts a second, or 0 for no limit", MinRateLimit, MaxRateLimit)
	case in.MaxConcurrency != nil && (*in.MaxConcurrency < 1 || *in.MaxConcurrency > MaxConcurrency):
		return Invalid("max_concurrency", "must be from 1 to %d", MaxConcurrency)
	}
	if in.EventTypes != nil {
		clean, err := s.checkSubscriptions(ctx, caller, *in.EventTypes, endpoint)
		if err != nil {
			return err
		}
		in.EventTypes = &clean
	}
	if in.URL != nil && endpoint.URL != "" && *in.URL == urlmask.URL(endpoint.URL) {
		in.URL = new(endpoint.URL)
	}
	// A URL that has not changed is not checked again, so that its endpoint can always be disabled.
	if in.URL != nil && (*in.URL != endpoint.URL || endpoint.URL == "") {
		if strings.Contains(*in.URL, Mask) {
			return Invalid("url", "has a masked part, %s; send the whole URL", Mask)
		}
		clean, err := s.config.Destinations.CheckURL(ctx, *in.URL)
		if err != nil {
			return fieldError("url", err)
		}
		in.URL = &clean
	}
	return s.checkAuthentication(ctx, in, endpoint)
}

func (in *EndpointInput) checkOwnID(text string, endpoint *models.Endpoint) error {
	ref, _ := models.ParseRef(text)
	if text == endpoint.ExternalID || in.UUIDAsOwnID && ref.IsUUID() {
		return nil
	}
	return checkExternalID(text, endpoint.ID)
}

func ifSent[T any](sent *T, check func(T) error) error {
	if sent == nil {
		return nil
	}
	return check(*sent)
}

func checkExpression(field string, sent **string, compile func(string) error) error {
	if *sent == nil {
		return nil
	}
	if strings.TrimSpace(**sent) == "" {
		*sent = new("")
		return nil
	}
	return firstError(checkText(field, **sent, expr.MaxExpressionBytes), fieldError(field, compile(**sent)))
}

func (in *EndpointInput) apply(endpoint *models.Endpoint) {
	assign(&endpoint.URL, in.URL)
	assign(&endpoint.Name, in.Name)
	assign(&endpoint.Description, in.Description)
	assign((*[]string)(&endpoint.EventTypes), in.EventTypes)
	assign((*[]string)(&endpoint.Channels), in.Channels)
	assign(&endpoint.ExternalID, in.ExternalID)
	assign(&endpoint.Metadata, in.Metadata)
	assign(&endpoint.Ordered, in.Ordered)
	assign(&endpoint.Filter, in.Filter)
	assign(&endpoint.Transform, in.Transform)
	assign(&endpoint.RateLimit, in.RateLimit)
	assign(&endpoint.MaxConcurrency, in.MaxConcurrency)

	if in.Enabled != nil && *in.Enabled != endpoint.Enabled {
		endpoint.Enabled = *in.Enabled
		endpoint.DisabledReason = models.DisabledOnRequest
		if endpoint.Enabled {
			endpoint.DisabledReason = ""
			endpoint.Reset()
		}
	}

	credentials := &endpoint.Credentials
	assign(&credentials.Headers, in.Headers)
	if in.Auth != nil {
		credentials.Auth = in.Auth
		if in.Auth.Type == "" {
			credentials.Auth = nil
		}
	}
	if in.Asymmetric != nil && *in.Asymmetric != (credentials.SigningSeed != nil) {
		credentials.SigningSeed = nil
		if *in.Asymmetric {
			credentials.SigningSeed = make([]byte, ed25519.SeedSize)
			_, _ = rand.Read(credentials.SigningSeed) // never fails
		}
	}
}
