package portal

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

var authLabels = map[models.AuthType]string{
	models.AuthOAuth2:          "OAuth 2 client credentials",
	models.AuthCertificate:     "Client certificate",
	models.AuthPassword:        "User name and password",
	models.AuthToken:           "Token",
	models.AuthNATSCredentials: "NATS credentials",
	models.AuthAWSKeys:         "AWS access keys",
	models.AuthAWSRole:         "AWS role",
	models.AuthServiceAccount:  "Google service account",
}

func authLabel(kind models.AuthType) string { return cmp.Or(authLabels[kind], string(kind)) }

// toBroker reports whether an attempt's URL is a broker's. One that was never sent has none.
func toBroker(address string) bool {
	return address != "" && (&models.Endpoint{URL: address}).IsBroker()
}

// brokerForm is the part of an endpoint's form that asks for a broker's address and credentials.
type brokerForm struct {
	destination.Description
	// ExternalID is what an AWS role's trust policy must require.
	ExternalID string
}

// urlField is the name in the form of a part of the URL.
func urlField(part string) string { return "url." + part }

// findBroker returns the form of a kind that is turned on, or nil.
func (v *visit) findBroker(scheme string) *brokerForm {
	kinds := v.service.Brokers()
	at := slices.IndexFunc(kinds, func(d destination.Description) bool { return d.Scheme == scheme })
	if at < 0 {
		return nil
	}
	return &brokerForm{Description: kinds[at], ExternalID: models.AWSExternalID(v.caller.OrgID)}
}

// chosenBroker returns the form of the kind that the page's URL names. It is nil for a webhook.
func (v *visit) chosenBroker() (*brokerForm, error) {
	chosen := v.findBroker(v.query("kind"))
	if chosen == nil && v.query("kind") != "" {
		return nil, service.Refuse(service.CodeNotFound, "this server does not offer that kind of endpoint")
	}
	return chosen, nil
}

// brokerOf returns the form of an endpoint's kind. It is nil for a webhook.
func (v *visit) brokerOf(endpoint *service.Endpoint) *brokerForm {
	if !endpoint.IsBroker() {
		return nil
	}
	scheme, _, _ := strings.Cut(endpoint.URL, ":")
	if found := v.findBroker(scheme); found != nil {
		return found
	}
	// The kind has been turned off. Without fields, the form has the whole URL, and saving it keeps the credentials.
	retired := &brokerForm{Description: destination.Description{Scheme: scheme, Name: scheme}, ExternalID: models.AWSExternalID(endpoint.OrgID)}
	if auth := endpoint.Credentials.Auth; auth != nil {
		retired.Auth = []models.AuthType{auth.Type}
	}
	return retired
}

// fill adds the parts of a stored URL to a form's values.
func (b *brokerForm) fill(values url.Values, storedURL string) {
	address, err := url.Parse(storedURL)
	if b == nil || err != nil {
		return
	}
	for _, part := range b.Fields {
		values.Set(urlField(part.Name), part.In(address))
	}
}

// readURL returns the URL of a submitted form. If no part of it has changed, that is storedURL as it was spelled:
// another spelling would count as a new URL.
func (b *brokerForm) readURL(f form, storedURL string) (string, error) {
	if b == nil || len(b.Fields) == 0 {
		return f.text("url"), nil
	}
	stored := url.Values{}
	b.fill(stored, storedURL)
	changed := storedURL == ""
	for _, part := range b.Fields {
		name := urlField(part.Name)
		switch text := f.text(name); {
		case text == "" && !part.Optional:
			return "", service.Invalid(name, "is required")
		case part.Name == destination.FieldHost && strings.ContainsAny(text, "/@ "):
			return "", service.Invalid(name, "must look like %s", part.Example)
		case text != stored.Get(name):
			changed = true
		}
	}
	if !changed {
		return storedURL, nil
	}
	return b.URL(func(part string) string { return f.text(urlField(part)) }), nil
}

// URLPart describes the control for a part of a broker's URL.
func (f form) URLPart(part destination.Field) field {
	var hints []string
	if part.Optional {
		hints = append(hints, "Optional.")
	}
	if part.Example != "" && len(part.Choices) == 0 {
		hints = append(hints, "For example: "+part.Example)
	}
	return f.Field("text", urlField(part.Name), part.Label, strings.Join(hints, " "))
}

// Credential describes the control for a field of a broker's credentials.
func (f form) Credential(credential models.AuthField) field {
	name := "auth." + credential.Name
	kind := "text"
	switch {
	case credential.File:
		kind = "code"
	case credential.Secret:
		kind = "password"
	}
	var hints []string
	if credential.Optional {
		hints = append(hints, "Optional.")
	}
	if f.Has(name, service.Mask) {
		hints = append(hints, "Leave it as it is to keep the stored value.")
	}
	return f.Field(kind, name, credential.Label, strings.Join(hints, " "))
}
