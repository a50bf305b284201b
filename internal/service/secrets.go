package service

import (
	"context"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/models"
)

// RotateSecret gives an endpoint a new secret. The old ones sign beside it for overlapSeconds.
func (s *Service) RotateSecret(ctx context.Context, caller Caller, id uuid.UUID, overlapSeconds int) (string, error) {
	return s.RotateSecretTo(ctx, caller, id, nil, overlapSeconds)
}

// RotateSecretTo is RotateSecret with a chosen secret, unless that is nil.
func (s *Service) RotateSecretTo(ctx context.Context, caller Caller, id uuid.UUID, chosen *string, overlapSeconds int) (string, error) {
	current, err := s.stored(ctx, caller, id)
	if err != nil {
		return "", err
	}
	format := s.config.Formats[current.Format]
	if limit := int(profile.MaxOverlap / time.Second); overlapSeconds < 0 || overlapSeconds > limit {
		return "", Invalid("overlap_seconds", "must be from 0 to %d (30 days)", limit)
	}
	if overlapSeconds > 0 && !format.SeveralSignatures() {
		return "", Invalid("overlap_seconds", "must be 0: the format %s carries only one signature, so two secrets cannot sign at once", format.Name())
	}
	secret := format.NewSecret()
	if chosen != nil {
		if err := format.CheckSecret(*chosen); err != nil {
			return "", fieldError("signing_secret", err)
		}
		secret = format.NormalizeSecret(*chosen)
	}
	_, err = s.editEndpoint(ctx, caller, models.AuditEndpointRotate, id, func(endpoint *models.Endpoint, _ []models.Endpoint) error {
		now := s.store.Now()
		if overlapSeconds > 0 && len(endpoint.Credentials.LiveSecrets(now)) >= models.MaxLiveSecrets {
			return Invalid("overlap_seconds", "must be 0: the endpoint has %d active secrets, which is the limit; "+
				"wait until the oldest expires, or rotate without an overlap, which ends them all", models.MaxLiveSecrets)
		}
		endpoint.Credentials.Rotate(secret, now, time.Duration(overlapSeconds)*time.Second)
		return nil
	})
	if err != nil {
		return "", missing("endpoint", err)
	}
	return secret, nil
}

// replaceSecret rotates to a secret that has been checked, unless that is the current one.
func (s *Service) replaceSecret(endpoint *models.Endpoint, secret string) {
	format := s.config.Formats[endpoint.Format]
	secret = format.NormalizeSecret(secret)
	if secret == format.NormalizeSecret(endpoint.Credentials.Secrets[0].Value) {
		return
	}
	var overlap time.Duration
	if format.SeveralSignatures() {
		overlap = s.config.Profile.Policy.RotationOverlap
	}
	endpoint.Credentials.Rotate(secret, s.store.Now(), overlap)
}

// Secret returns an endpoint's current secret, where the profile lets it be read.
func (s *Service) Secret(ctx context.Context, caller Caller, id uuid.UUID) (string, error) {
	if err := caller.MustWrite(); err != nil {
		return "", err
	}
	endpoint, err := s.stored(ctx, caller, id)
	if err != nil {
		return "", err
	}
	if !s.config.Profile.Policy.ReadableSecrets {
		return "", Refuse(CodeForbidden, "a secret is shown only when it is made; rotate it to get a new one")
	}
	// An earlier release stored carried-over secrets as they were given.
	return s.config.Formats[endpoint.Format].NormalizeSecret(endpoint.Credentials.Secrets[0].Value), nil
}
