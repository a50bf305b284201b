package service

import (
	"context"
	"maps"
	"regexp"
	"strings"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/models"
)

// credentialHeader matches the names of headers whose values are likely to be credentials.
var credentialHeader = regexp.MustCompile(`(?i)auth|token|secret|passw|cookie|credential|signature|key`)

// Headers returns an endpoint's custom headers, with Mask for each value that is not shown. A value is shown only
// where secrets can be read, and only if its name does not look like a credential's.
func (s *Service) Headers(ctx context.Context, caller Caller, id uuid.UUID) (map[string]string, error) {
	endpoint, err := s.stored(ctx, caller, id)
	if err != nil {
		return nil, err
	}
	readable := s.config.Profile.Policy.ReadableSecrets && !caller.ReadOnly
	shown := map[string]string{}
	for name, value := range endpoint.Credentials.Headers {
		shown[name] = Mask
		if readable && !credentialHeader.MatchString(name) {
			shown[name] = value
		}
	}
	return shown, nil
}

// PatchHeaders removes some of an endpoint's custom headers and then sets others. Names match in any case.
func (s *Service) PatchHeaders(ctx context.Context, caller Caller, id uuid.UUID, set map[string]string, remove []string) error {
	if _, err := s.stored(ctx, caller, id); err != nil {
		return err
	}
	replaced := map[string]bool{}
	for _, name := range remove {
		replaced[strings.ToLower(name)] = true
	}
	for name := range set {
		replaced[strings.ToLower(name)] = true
	}
	_, err := s.editEndpoint(ctx, caller, models.AuditEndpointUpdate, id, func(endpoint *models.Endpoint, _ []models.Endpoint) error {
		headers := map[string]string{}
		maps.Copy(headers, endpoint.Credentials.Headers)
		maps.DeleteFunc(headers, func(name, _ string) bool { return replaced[strings.ToLower(name)] })
		maps.Copy(headers, set)
		in := EndpointInput{Headers: &headers}
		if err := s.checkAuthentication(ctx, &in, endpoint); err != nil {
			return err
		}
		in.apply(endpoint)
		return nil
	})
	return missing("endpoint", err)
}
