package client

import (
	"context"
	"iter"
	"net/http"
	"time"

	"github.com/google/uuid"
)

// Endpoint is a URL to which an organization's events are delivered.
type Endpoint struct {
	ID          uuid.UUID `json:"id"`
	OrgID       uuid.UUID `json:"org_id"`
	URL         string    `json:"url"`
	Name        string    `json:"name"`
	Description string    `json:"description"`
	// EventTypes holds names, prefixes such as kyc.* or, for everything, *.
	EventTypes     []string  `json:"eventTypes"`
	Enabled        bool      `json:"enabled"`
	DisabledReason string    `json:"disabled_reason,omitzero"`
	FailingSince   time.Time `json:"failing_since,omitzero"`
	Format         Format    `json:"format"`
	// Asymmetric endpoints also get Ed25519 signatures, which PublicKey verifies.
	Asymmetric bool   `json:"asymmetric"`
	PublicKey  string `json:"public_key,omitzero"`
	// Filter is a CEL expression; an event for which it is false makes no delivery.
	Filter string `json:"filter,omitzero"`
	// Transform is a CEL expression that gives the body to send.
	Transform string `json:"transform,omitzero"`
	// Headers go with every request. Their values, like the secrets in Auth, come back masked.
	Headers map[string]string `json:"headers,omitzero"`
	Auth    *Auth             `json:"auth,omitzero"`
	// RateLimit is in attempts a second; 0 is no limit.
	RateLimit      float64   `json:"rate_limit,omitzero"`
	MaxConcurrency int       `json:"max_concurrency"`
	Ordered        bool      `json:"ordered"`
	CreatedAt      time.Time `json:"created_at"`
	UpdatedAt      time.Time `json:"updated_at"`
	// SigningSecret is set only by [Client.CreateEndpoint].
	SigningSecret string `json:"signing_secret,omitzero"`
}

// AuthType is how the server authenticates to a receiver.
type AuthType string

// The ways to authenticate to a receiver.
const (
	AuthOAuth2            AuthType = "oauth2"
	AuthClientCertificate AuthType = "client_certificate"
)

// Auth holds the credentials for a receiver: OAuth 2 client credentials, or a certificate and its key in PEM.
type Auth struct {
	Type         AuthType `json:"type,omitzero"`
	TokenURL     string   `json:"token_url,omitzero"`
	ClientID     string   `json:"client_id,omitzero"`
	ClientSecret string   `json:"client_secret,omitzero"`
	Scopes       []string `json:"scopes,omitzero"`
	Audience     string   `json:"audience,omitzero"`
	Certificate  string   `json:"certificate,omitzero"`
	PrivateKey   string   `json:"private_key,omitzero"`
}

// EndpointParams sets the fields of an [Endpoint]. A nil field keeps its value, or its default in
// a new endpoint. An empty list or map, or a pointer to a zero value, turns an option off.
type EndpointParams struct {
	// URL is required for a new endpoint.
	URL         *string `json:"url,omitzero"`
	Name        *string `json:"name,omitzero"`
	Description *string `json:"description,omitzero"`
	// EventTypes defaults to everything.
	EventTypes     []string          `json:"eventTypes,omitzero"`
	Enabled        *bool             `json:"enabled,omitzero"`
	Asymmetric     *bool             `json:"asymmetric,omitzero"`
	Filter         *string           `json:"filter,omitzero"`
	Transform      *string           `json:"transform,omitzero"`
	Headers        map[string]string `json:"headers,omitzero"`
	Auth           *Auth             `json:"auth,omitzero"`
	RateLimit      *float64          `json:"rate_limit,omitzero"`
	MaxConcurrency *int              `json:"max_concurrency,omitzero"`
	Ordered        *bool             `json:"ordered,omitzero"`
	// Format can be chosen only for a new endpoint. It defaults to the server's.
	Format Format `json:"format,omitzero"`
	// SigningSecret carries an existing secret over to a new endpoint. By default one is made.
	SigningSecret string `json:"signing_secret,omitzero"`
}

func endpointPath(id uuid.UUID) string { return "/webhooks/" + id.String() }

// CreateEndpoint registers an endpoint. Keep its SigningSecret: most servers show it only now.
func (c *Client) CreateEndpoint(ctx context.Context, params EndpointParams) (Endpoint, error) {
	return send[Endpoint](ctx, c, http.MethodPost, "/webhooks", params)
}

// Endpoints lists the organization's endpoints.
func (c *Client) Endpoints(ctx context.Context) iter.Seq2[Endpoint, error] {
	return list[Endpoint](ctx, c, "/webhooks", nil)
}

// Endpoint returns one endpoint.
func (c *Client) Endpoint(ctx context.Context, id uuid.UUID) (Endpoint, error) {
	return get[Endpoint](ctx, c, endpointPath(id), nil)
}

// UpdateEndpoint changes the fields that params sets.
func (c *Client) UpdateEndpoint(ctx context.Context, id uuid.UUID, params EndpointParams) (Endpoint, error) {
	return send[Endpoint](ctx, c, http.MethodPatch, endpointPath(id), params)
}

// DeleteEndpoint removes an endpoint and cancels its unfinished deliveries.
func (c *Client) DeleteEndpoint(ctx context.Context, id uuid.UUID) error {
	return c.delete(ctx, endpointPath(id))
}

// TestReceipt names a test event and its one delivery.
type TestReceipt struct {
	EventID    uuid.UUID `json:"event_id"`
	DeliveryID uuid.UUID `json:"delivery_id"`
}

// TestEndpoint queues a test event for an endpoint, whatever it subscribes to.
func (c *Client) TestEndpoint(ctx context.Context, id uuid.UUID) (TestReceipt, error) {
	return call[TestReceipt](ctx, c, request{method: http.MethodPost, path: endpointPath(id) + "/test"})
}

type secretResponse struct {
	SigningSecret string `json:"signing_secret"`
}

// RotateSecret returns an endpoint's new secret. The old one signs beside it during overlap,
// which must be 0 in a format that can carry only one signature.
func (c *Client) RotateSecret(ctx context.Context, id uuid.UUID, overlap time.Duration) (string, error) {
	body := map[string]int64{"overlap_seconds": int64(overlap.Round(time.Second) / time.Second)}
	response, err := send[secretResponse](ctx, c, http.MethodPost, endpointPath(id)+"/rotate-secret", body)
	return response.SigningSecret, err
}

// Secret returns an endpoint's current secret, if the server's profile lets it be read again.
func (c *Client) Secret(ctx context.Context, id uuid.UUID) (string, error) {
	response, err := get[secretResponse](ctx, c, endpointPath(id)+"/secret", nil)
	return response.SigningSecret, err
}
