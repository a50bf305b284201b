package service

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/urlmask"
	"github.com/postrider-dev/postrider/models"
)

// Endpoint is an endpoint as its owner may see it: Credentials holds no secret, and Mask for each hidden value.
type Endpoint struct {
	models.Endpoint
	// PublicKey verifies the Ed25519 signatures of an asymmetric endpoint, and is empty for others.
	PublicKey string
	// SigningSecret is set only in the result of the call that made it.
	SigningSecret string
}

// Mask stands for a header's value, or a secret of an endpoint's authentication. Sent back, it keeps what is stored.
const Mask = urlmask.Mask

// MaskedURL is the URL as it is shown anywhere but in the endpoint's own record.
func (e Endpoint) MaskedURL() string { return urlmask.URL(e.URL) }

// redact takes the secrets out of an endpoint.
func (s *Service) redact(stored *models.Endpoint) *Endpoint {
	credentials := stored.Credentials
	shown := &Endpoint{Endpoint: *stored}
	shown.Sealed = nil
	shown.ClearURL = ""
	shown.Credentials = models.Credentials{Headers: map[string]string{}}
	for name := range credentials.Headers {
		shown.Credentials.Headers[name] = Mask
	}
	if credentials.Auth != nil {
		auth := *credentials.Auth
		for _, hidden := range auth.Secrets() {
			if *hidden != "" {
				*hidden = Mask
			}
		}
		if auth.Type == models.AuthAWSRole {
			auth.ExternalID = models.AWSExternalID(stored.OrgID)
		}
		shown.Credentials.Auth = &auth
	}
	if format := s.config.Formats[stored.Format]; format != nil && credentials.SigningSeed != nil {
		shown.PublicKey = format.PublicKey(credentials.SigningSeed)
	}
	return shown
}

// redactFor is redact for a reader. One that is read-only does not see the secrets that a URL can hold either.
func (s *Service) redactFor(caller Caller, stored *models.Endpoint) *Endpoint {
	shown := s.redact(stored)
	if caller.ReadOnly {
		shown.URL = shown.MaskedURL()
		if auth := shown.Credentials.Auth; auth != nil && auth.TokenURL != "" {
			auth.TokenURL = urlmask.URL(auth.TokenURL)
		}
	}
	return shown
}

func (s *Service) redactAll(caller Caller, list List[models.Endpoint]) List[*Endpoint] {
	shown := List[*Endpoint]{NextCursor: list.NextCursor}
	for i := range list.Rows {
		shown.Rows = append(shown.Rows, s.redactFor(caller, &list.Rows[i]))
	}
	return shown
}

// CreateEndpoint registers an endpoint, with secret if that is not empty and else with a new one.
// One that the admin subscribes to notices, in the default organization, is hidden from everyone else.
func (s *Service) CreateEndpoint(ctx context.Context, caller Caller, in EndpointInput, secret string) (*Endpoint, error) {
	if in.URL == nil {
		return nil, Invalid("url", "is required")
	}
	format, err := s.chooseFormat(caller, in.Format)
	if err != nil {
		return nil, err
	}
	endpoint := &models.Endpoint{
		ID: models.NewID(), OrgID: caller.OrgID, Enabled: true, EventTypes: []string{"*"},
		Format: format.Name(), MaxConcurrency: models.DefaultMaxConcurrency, ImportedID: in.ImportedID,
	}
	if secret != "" {
		if err := format.CheckSecret(secret); err != nil {
			return nil, fieldError("signing_secret", err)
		}
		secret = format.NormalizeSecret(secret)
	}
	secret = cmp.Or(secret, format.NewSecret())
	endpoint.Credentials.Rotate(secret, s.store.Now(), 0)
	endpoint.Hidden = caller.IsAdmin() && caller.OrgID == s.defaultOrg && in.EventTypes != nil && slices.ContainsFunc(*in.EventTypes, models.IsNotice)
	if err := s.checkInput(ctx, caller, &in, endpoint); err != nil {
		return nil, err
	}
	in.apply(endpoint)
	caller, err = s.createEntered(ctx, caller)
	if err != nil {
		return nil, err
	}
	endpoint.OrgID = caller.OrgID
	err = s.change(ctx, caller, models.AuditEndpointCreate, endpoint.ID.String(), func(ctx context.Context) error {
		return s.store.CreateEndpoint(ctx, endpoint, s.checkLimit)
	})
	if err != nil {
		return nil, missing("organization", ownIDTaken(err))
	}
	shown := s.redact(endpoint)
	shown.SigningSecret = secret
	return shown, nil
}

func ownIDTaken(err error) error {
	if errors.Is(err, store.ErrExists) {
		return &Error{Code: CodeConflict, Field: "external_id", Detail: "belongs to another endpoint of this organization"}
	}
	return err
}

// checkLimit refuses an endpoint that would be one more than the profile allows.
func (s *Service) checkLimit(endpoint *models.Endpoint, others []models.Endpoint) error {
	policy := s.config.Profile.Policy
	counted := "endpoints"
	fix := "delete"
	if policy.CountEnabledOnly {
		others = slices.DeleteFunc(others, func(e models.Endpoint) bool { return !e.Enabled })
		counted = "enabled endpoints"
		fix = "disable or delete"
	}
	free := policy.MaxEndpoints == 0 || endpoint.Hidden || policy.CountEnabledOnly && !endpoint.Enabled
	if free || len(others) < policy.MaxEndpoints {
		return nil
	}
	return Refuse(CodeEndpointLimit, "the limit of %s for an organization is %d; %s one first", counted, policy.MaxEndpoints, fix)
}

// UpdateEndpoint changes the fields that were sent. Disabling an endpoint cancels its unfinished deliveries.
// Where the policy gives a new URL a new secret, the result has it, and the caller must show it.
func (s *Service) UpdateEndpoint(ctx context.Context, caller Caller, id uuid.UUID, in EndpointInput) (*Endpoint, error) {
	return s.update(ctx, caller, id, in, s.config.Profile.Policy.NewSecretOnURLChange)
}

// update makes a new secret too, if rekey is set and the URL changes.
func (s *Service) update(ctx context.Context, caller Caller, id uuid.UUID, in EndpointInput, rekey bool) (*Endpoint, error) {
	current, err := s.stored(ctx, caller, id)
	if err != nil {
		return nil, err
	}
	if in.Format != nil && *in.Format != "" && !strings.EqualFold(*in.Format, current.Format) {
		return nil, Invalid("format", "cannot change, since another format needs another secret; register a new endpoint")
	}
	if err := s.checkInput(ctx, caller, &in, current); err != nil {
		return nil, err
	}
	// If a crash cut short the cancelling of its deliveries, they must not come back to life.
	if !current.Enabled {
		if err := s.queue.CancelIfStopped(ctx, id); err != nil {
			return nil, err
		}
	}
	var secret string
	endpoint, err := s.editEndpoint(ctx, caller, models.AuditEndpointUpdate, id, func(endpoint *models.Endpoint, others []models.Endpoint) error {
		before := *endpoint
		in.apply(endpoint)
		secret = ""
		if in.Secret != nil {
			s.replaceSecret(endpoint, *in.Secret)
		} else if rekey && endpoint.URL != before.URL {
			secret = s.config.Formats[endpoint.Format].NewSecret()
			endpoint.Credentials.Rotate(secret, s.store.Now(), 0)
		}
		if endpoint.Enabled && !before.Enabled && s.config.Profile.Policy.CountEnabledOnly {
			return s.checkLimit(endpoint, others)
		}
		return nil
	})
	if err != nil {
		return nil, missing("endpoint", err)
	}
	shown := s.redact(endpoint)
	shown.SigningSecret = secret
	return shown, nil
}

// DeleteEndpoint cancels an endpoint's unfinished deliveries and forgets its secrets. The records stay.
func (s *Service) DeleteEndpoint(ctx context.Context, caller Caller, id uuid.UUID) error {
	_, err := s.editEndpoint(ctx, caller, models.AuditEndpointDelete, id, func(endpoint *models.Endpoint, _ []models.Endpoint) error {
		endpoint.DeletedAt = new(s.store.Now())
		return nil
	})
	return missing("endpoint", err)
}

// editEndpoint stores what edit does. If the endpoint is then disabled or deleted, its unfinished deliveries are cancelled.
func (s *Service) editEndpoint(ctx context.Context, caller Caller, what models.AuditAction, id uuid.UUID, edit store.EndpointEdit) (*models.Endpoint, error) {
	var endpoint *models.Endpoint
	err := s.change(ctx, caller, what, id.String(), func(ctx context.Context) (err error) {
		endpoint, err = s.store.UpdateEndpoint(ctx, caller.scope(), id, edit)
		return err
	})
	if err != nil {
		return nil, ownIDTaken(err)
	}
	s.queue.Wake() // a higher limit frees capacity
	if endpoint.StopReason() == "" {
		return endpoint, nil
	}
	return endpoint, s.queue.CancelIfStopped(context.WithoutCancel(ctx), id)
}

// stored returns an endpoint with its secrets. Its format is one that this server has.
func (s *Service) stored(ctx context.Context, caller Caller, id uuid.UUID) (*models.Endpoint, error) {
	endpoint, err := s.store.Endpoint(ctx, caller.scope(), id)
	if err == nil && s.config.Formats[endpoint.Format] == nil {
		return nil, Refuse(CodeUnavailable, "this server lacks the endpoint's format, %s", endpoint.Format)
	}
	return endpoint, missing("endpoint", err)
}

// sendable returns an endpoint that something may be sent to now.
func (s *Service) sendable(ctx context.Context, caller Caller, id uuid.UUID) (*models.Endpoint, error) {
	endpoint, err := s.stored(ctx, caller, id)
	if err == nil && !endpoint.Enabled {
		return nil, Refuse(CodeConflict, "the endpoint is disabled; enable it first")
	}
	return endpoint, err
}

// Endpoint returns one endpoint.
func (s *Service) Endpoint(ctx context.Context, caller Caller, id uuid.UUID) (*Endpoint, error) {
	endpoint, err := s.store.Endpoint(ctx, caller.scope(), id)
	if err != nil {
		return nil, missing("endpoint", err)
	}
	return s.redactFor(caller, endpoint), nil
}
