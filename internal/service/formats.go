package service

import (
	"slices"
	"strings"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/models"
)

// OfferedFormats names the formats that the operator offers to organizations' users. The profile's own is first.
func (s *Service) OfferedFormats() []string { return s.config.Profile.OfferedFormats() }

// chooseFormat returns the format of a new endpoint: the one that was asked for, or else the profile's.
func (s *Service) chooseFormat(caller Caller, asked *string) (*profile.Format, error) {
	if asked == nil || *asked == "" {
		return s.config.Profile.Format, nil
	}
	name := strings.ToLower(strings.TrimSpace(*asked))
	allowed := s.allowedFormats(caller)
	if !slices.Contains(allowed, name) {
		return nil, Invalid("format", "must be one of %s", strings.Join(allowed, ", "))
	}
	return s.config.Formats[name], nil
}

// allowedFormats holds the portal to the offered formats. It does the same to an organization's
// own API calls only if the operator has listed the formats, since they could always name any.
func (s *Service) allowedFormats(caller Caller) []string {
	inPortal := caller.token != nil && caller.token.Kind == models.TokenSession
	listed := len(s.config.Profile.Policy.OfferedFormats) > 0
	if inPortal || listed && caller.Role == models.RoleOrg {
		return s.OfferedFormats()
	}
	return s.config.Formats.Names()
}
