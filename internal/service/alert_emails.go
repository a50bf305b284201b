package service

import (
	"context"
	"net/mail"
	"slices"
	"strings"

	"github.com/postrider-dev/postrider/models"
)

const (
	// MaxAlertEmails is how many addresses an organization's alerts may go to.
	MaxAlertEmails = 10
	// maxEmail is the longest address that SMTP carries.
	maxEmail = 254
)

// SetAlertEmails replaces the addresses that hear of the failures of the caller's organization.
func (s *Service) SetAlertEmails(ctx context.Context, caller Caller, addresses []string) (*models.Organization, error) {
	if caller.Role == models.RolePublisher {
		return nil, Refuse(CodeForbidden, "a publisher token can only publish")
	}
	return s.updateOrganization(ctx, caller, caller.OrgID, OrganizationInput{AlertEmails: &addresses})
}

func checkAlertEmails(addresses []string) error {
	if len(addresses) > MaxAlertEmails {
		return Invalid("alert_emails", "has %d addresses; the limit is %d", len(addresses), MaxAlertEmails)
	}
	for i, address := range addresses {
		if err := checkLine("alert_emails", address, maxEmail); err != nil {
			return err
		}
		parsed, err := mail.ParseAddress(address)
		if err != nil || parsed.Address != address {
			return Invalid("alert_emails", "%q is not a bare address, such as ops@example.com", address)
		}
		if slices.ContainsFunc(addresses[:i], func(earlier string) bool { return strings.EqualFold(earlier, address) }) {
			return Invalid("alert_emails", "has %q twice", address)
		}
	}
	return nil
}
