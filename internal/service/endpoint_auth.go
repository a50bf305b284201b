package service

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/models"
)

const (
	maxHeaders     = 20
	maxHeaderValue = 4096
	maxPEM         = 32 << 10
)

// checkAuthentication checks an endpoint's custom headers and its authentication to the receiver.
func (s *Service) checkAuthentication(ctx context.Context, in *EndpointInput, endpoint *models.Endpoint) error {
	headers := endpoint.Credentials.Headers
	auth := endpoint.Credentials.Auth
	var err error
	if in.Headers != nil {
		headers, err = s.checkHeaders(*in.Headers, endpoint)
		if err != nil {
			return err
		}
		in.Headers = &headers
	}
	url := *cmp.Or(in.URL, &endpoint.URL)
	switch {
	case in.Auth != nil:
		auth, err = s.checkAuth(ctx, *in.Auth, url, endpoint)
		in.Auth = auth
	case url != endpoint.URL:
		err = s.checkKeptAuth(url, endpoint)
	}
	if err != nil {
		return Within("auth", err)
	}
	for name := range headers {
		if auth != nil && auth.Type == models.AuthOAuth2 && strings.EqualFold(name, "Authorization") {
			return Invalid("headers", "cannot have Authorization while auth is oauth2, which sets it")
		}
	}
	return nil
}

func (s *Service) checkHeaders(sent map[string]string, endpoint *models.Endpoint) (map[string]string, error) {
	if len(sent) > maxHeaders {
		return nil, Invalid("headers", "may have at most %d entries", maxHeaders)
	}
	clean := map[string]string{}
	seen := map[string]bool{}
	for _, name := range slices.Sorted(maps.Keys(sent)) {
		value := sent[name]
		if value == Mask {
			var stored bool
			value, stored = endpoint.Credentials.Headers[name]
			if !stored {
				return nil, Invalid("headers", "%.64q has no stored value to keep; send its value", name)
			}
		}
		err := egress.CheckHeader(name, value)
		switch {
		case err != nil:
			return nil, fieldError("headers", err)
		case len(name) > maxName || len(value) > maxHeaderValue:
			return nil, Invalid("headers", "a name may have %d bytes and a value %d", maxName, maxHeaderValue)
		case s.config.Formats[endpoint.Format].ReservesHeader(name):
			return nil, Invalid("headers", "%s is set by the format %s; choose another name", name, endpoint.Format)
		case seen[strings.ToLower(name)]:
			return nil, Invalid("headers", "%s is there twice, in different cases", name)
		}
		clean[name] = value
		seen[strings.ToLower(name)] = true
	}
	return clean, nil
}

// checkAuth returns the fields that belong to the type of authentication. An empty one turns it off.
// url is the one that the endpoint is to have.
func (s *Service) checkAuth(ctx context.Context, sent models.Auth, url string, endpoint *models.Endpoint) (*models.Auth, error) {
	if !s.config.Destinations.Serves(url) {
		return nil, Invalid("", "cannot change while this server does not send to %s://", models.SchemeOf(url))
	}
	target := s.config.Destinations.For(url)
	oauth := sent.TokenURL+sent.ClientID+sent.ClientSecret != ""
	certificate := sent.Certificate+sent.PrivateKey != ""
	if sent.Type == "" && !oauth && !certificate && foreignField(sent) == "" {
		return &models.Auth{}, fieldError("", target.CheckAuth(models.Auth{}))
	}
	var err error
	sent.Type, err = ParseChoice("type", string(sent.Type), target.Describe().Auth...)
	if err != nil {
		return nil, err
	}
	if name := foreignField(sent); name != "" {
		return nil, Invalid(name, "does not belong to the type %s", sent.Type)
	}
	var auth *models.Auth
	if sent.Type.BrokerFields() != nil {
		auth, err = checkBrokerAuth(sent, url, endpoint)
	} else {
		auth, err = s.checkWebhookAuth(ctx, sent, cmp.Or(endpoint.Credentials.Auth, &models.Auth{}))
	}
	if err != nil {
		return nil, err
	}
	return auth, fieldError("", target.CheckAuth(*auth))
}

// checkWebhookAuth checks OAuth 2, or a client certificate.
func (s *Service) checkWebhookAuth(ctx context.Context, sent models.Auth, stored *models.Auth) (*models.Auth, error) {
	oauth := sent.TokenURL+sent.ClientID+sent.ClientSecret != ""
	certificate := sent.Certificate+sent.PrivateKey != ""
	if oauth && certificate {
		return nil, Invalid("type", "takes either OAuth 2 fields or a certificate, not both")
	}
	if sent.ClientSecret == Mask {
		if sent.TokenURL != stored.TokenURL {
			return nil, Invalid("client_secret", "must be sent again when token_url changes")
		}
		sent.ClientSecret = stored.ClientSecret
	}
	if sent.PrivateKey == Mask {
		sent.PrivateKey = stored.PrivateKey
	}
	if sent.Type == models.AuthCertificate {
		return &models.Auth{Type: sent.Type, Certificate: sent.Certificate, PrivateKey: sent.PrivateKey}, firstError(
			checkText("certificate", sent.Certificate, maxPEM), checkText("private_key", sent.PrivateKey, maxPEM),
			checkCertificate(sent))
	}

	if sent.ClientID == "" || sent.ClientSecret == "" {
		return nil, Invalid("client_id", "and client_secret are both required for oauth2")
	}
	err := firstError(checkLine("client_id", sent.ClientID, maxHeaderValue), checkLine("client_secret", sent.ClientSecret, maxHeaderValue),
		checkLine("scopes", strings.Join(sent.Scopes, " "), maxHeaderValue), checkLine("audience", sent.Audience, maxHeaderValue))
	if err == nil && (sent.TokenURL != stored.TokenURL || stored.TokenURL == "") {
		sent.TokenURL, err = s.config.Egress.CheckURL(ctx, sent.TokenURL)
		err = fieldError("token_url", err)
	}
	return &sent, err
}

func checkCertificate(auth models.Auth) error {
	// The certificate is shown to its owner again, so a key pasted with it would be too.
	if strings.Contains(auth.Certificate, "PRIVATE KEY") {
		return Invalid("certificate", "holds a private key; move that to private_key")
	}
	return fieldError("certificate", egress.Certificate{CertPEM: auth.Certificate, KeyPEM: auth.PrivateKey}.Check())
}
