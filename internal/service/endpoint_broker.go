package service

import (
	"cmp"
	"slices"
	"strings"

	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/models"
)

// Brokers describes the kinds of destination, besides webhooks, that the operator has turned on.
func (s *Service) Brokers() []destination.Description {
	var described []destination.Description
	for _, kind := range s.config.Destinations[1:] {
		described = append(described, kind.Describe())
	}
	return described
}

// foreignField names a field that was sent, but that the type of authentication does not have. It returns "" if there is none.
func foreignField(sent models.Auth) string {
	own := sent.Type.BrokerFields()
	for _, field := range own {
		*field.In(&sent) = ""
	}
	for _, other := range models.BrokerAuthTypes() {
		for _, field := range other.BrokerFields() {
			if *field.In(&sent) != "" {
				return field.Name
			}
		}
	}
	if sent.ExternalID != "" && sent.Type != models.AuthAWSRole {
		return "external_id"
	}
	if own == nil {
		return ""
	}
	for _, field := range []struct{ name, value string }{
		{"token_url", sent.TokenURL}, {"client_id", sent.ClientID}, {"client_secret", sent.ClientSecret},
		{"scopes", strings.Join(sent.Scopes, " ")}, {"audience", sent.Audience},
		{"certificate", sent.Certificate}, {"private_key", sent.PrivateKey},
	} {
		if field.value != "" {
			return field.name
		}
	}
	return ""
}

// checkBrokerAuth checks one of [models.BrokerAuthTypes], and puts the stored secret in the place of a Mask.
func checkBrokerAuth(sent models.Auth, url string, endpoint *models.Endpoint) (*models.Auth, error) {
	if ours := models.AWSExternalID(endpoint.OrgID); sent.ExternalID != "" && sent.ExternalID != ours {
		return nil, Invalid("external_id", "cannot be chosen; leave it out, and the response has the one that the role must require")
	}
	stored := cmp.Or(endpoint.Credentials.Auth, &models.Auth{})
	auth := &models.Auth{Type: sent.Type}
	for _, field := range sent.Type.BrokerFields() {
		value := *field.In(&sent)
		if field.Secret && value == Mask {
			if stored.Type != sent.Type || *field.In(stored) == "" {
				return nil, Invalid(field.Name, "has no stored value to keep; send its value")
			}
			if !destination.SameServer(url, endpoint.URL) {
				return nil, Invalid(field.Name, "must be sent again when the URL's server changes")
			}
			value = *field.In(stored)
		}
		if err := checkAuthField(field, value, sent.Type); err != nil {
			return nil, err
		}
		*field.In(auth) = value
	}
	return auth, nil
}

func checkAuthField(field models.AuthField, value string, of models.AuthType) error {
	switch {
	case value == "" && !field.Optional:
		return Invalid(field.Name, "is required for %s", of)
	case field.File:
		return checkText(field.Name, value, maxPEM)
	default:
		return checkLine(field.Name, value, maxHeaderValue)
	}
}

// checkKeptAuth checks that what an endpoint has stored, which may be nothing, suits its new URL.
// A broker's secret does not move to another server, since whoever runs that could read it.
func (s *Service) checkKeptAuth(url string, endpoint *models.Endpoint) error {
	target := s.config.Destinations.For(url)
	kept := *cmp.Or(endpoint.Credentials.Auth, &models.Auth{})
	if kept.Type != "" && !slices.Contains(target.Describe().Auth, kept.Type) {
		return Invalid("", "is %s, which %s does not take; send another, or null", kept.Type, target.Describe().Name)
	}
	hasSecret := slices.ContainsFunc(kept.Type.BrokerFields(), func(field models.AuthField) bool { return field.Secret })
	if hasSecret && !destination.SameServer(url, endpoint.URL) {
		return Invalid("", "must be sent again when the URL's server changes")
	}
	return fieldError("", target.CheckAuth(kept))
}
