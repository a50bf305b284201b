// Package webhook owns the destination that POSTs a delivery to a URL, with the endpoint's authentication.
// Package egress makes the connection and guards its address.
package webhook

import (
	"context"
	"net/http"

	"github.com/postrider-dev/postrider/internal/destination"
	"github.com/postrider-dev/postrider/internal/egress"
	"github.com/postrider-dev/postrider/models"
)

// Webhook is the [destination.Destination] for HTTP.
type Webhook struct{ client *egress.Client }

// New returns the destination.
func New(client *egress.Client) *Webhook { return &Webhook{client: client} }

// Schemes names plain HTTP too. Whether that is allowed is the client's setting.
func (*Webhook) Schemes() []string { return []string{"https", "http"} }

// Describe has no fields, since a webhook's URL is given whole.
func (*Webhook) Describe() destination.Description {
	return destination.Description{Scheme: "https", Name: "a webhook", Auth: []models.AuthType{models.AuthOAuth2, models.AuthCertificate}}
}

// CheckAuth has nothing to add to the checks of each type.
func (*Webhook) CheckAuth(models.Auth) error { return nil }

// CheckURL refuses a URL that is malformed, or whose address the guard forbids.
func (w *Webhook) CheckURL(ctx context.Context, url string) (string, error) {
	return w.client.CheckURL(ctx, url)
}

// Send makes one POST. Any 2xx status is success.
func (w *Webhook) Send(ctx context.Context, message destination.Message) destination.Result {
	request := egress.Request{URL: message.Endpoint.URL, Header: message.Header, Body: message.Body, Timeout: message.Timeout}
	auth := message.Endpoint.Credentials.Auth
	switch {
	case auth == nil:
	case auth.Type == models.AuthOAuth2:
		request.OAuth = &egress.OAuth{
			TokenURL: auth.TokenURL, ClientID: auth.ClientID, ClientSecret: auth.ClientSecret, Audience: auth.Audience, Scopes: auth.Scopes,
		}
	default:
		request.Certificate = &egress.Certificate{CertPEM: auth.Certificate, KeyPEM: auth.PrivateKey}
	}
	return w.client.Post(ctx, request)
}

// Gone recognizes the status 410.
func (*Webhook) Gone(result destination.Result) string {
	if result.StatusCode == http.StatusGone {
		return "it responded with 410 Gone"
	}
	return ""
}
