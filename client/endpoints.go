package client

import (
	"context"
	"iter"
	"net/http"
	"net/url"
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
	// SigningSecret is set by [Client.CreateEndpoint], and by [Client.UpdateEndpoint] under a profile
	// that gives a new URL a new secret.
	SigningSecret string `json:"signing_secret,omitzero"`
	// ExternalID is the platform's own id for it, unique in the organization.
	ExternalID string            `json:"external_id,omitzero"`
	Metadata   map[string]string `json:"metadata,omitzero"`
	// Channels, unless empty, limits it to the events that have one of them.
	Channels []string `json:"channels,omitzero"`

	// The remaining fields are set only when an endpoint is read or listed. LastFailure is nil unless it is failing.
	LastFailure *Failure `json:"last_failure,omitzero"`
	Owner
}

// Failure is the latest failed attempt of an endpoint.
type Failure struct {
	DeliveryID  uuid.UUID `json:"delivery_id"`
	AttemptedAt time.Time `json:"attempted_at"`
	// StatusCode is 0 when there was no HTTP response.
	StatusCode int    `json:"status_code,omitzero"`
	Error      string `json:"error"`
}

// AuthType is how the server authenticates to a receiver.
type AuthType string

// The ways to authenticate to a receiver.
const (
	AuthOAuth2            AuthType = "oauth2"
	AuthClientCertificate AuthType = "client_certificate"
)

// The ways to authenticate to a broker, with the fields of [Auth] that each takes. Some also take AuthClientCertificate.
const (
	AuthPassword        AuthType = "password"            // Username, Password
	AuthToken           AuthType = "token"               // Token
	AuthNATSCredentials AuthType = "nats_credentials"    // Credentials
	AuthAWSKeys         AuthType = "aws_keys"            // AccessKeyID, SecretAccessKey, and perhaps SessionToken
	AuthAWSRole         AuthType = "aws_role"            // RoleARN
	AuthServiceAccount  AuthType = "gcp_service_account" // Credentials
)

// Auth holds the credentials for a receiver or a broker: the fields of its Type. A certificate and its key are PEM.
type Auth struct {
	Type         AuthType `json:"type,omitzero"`
	TokenURL     string   `json:"token_url,omitzero"`
	ClientID     string   `json:"client_id,omitzero"`
	ClientSecret string   `json:"client_secret,omitzero"`
	Scopes       []string `json:"scopes,omitzero"`
	Audience     string   `json:"audience,omitzero"`
	Certificate  string   `json:"certificate,omitzero"`
	PrivateKey   string   `json:"private_key,omitzero"`

	Username string `json:"username,omitzero"`
	Password string `json:"password,omitzero"`
	Token    string `json:"token,omitzero"`
	// Credentials is the text of a file: NATS's credentials, or the JSON key of a Google service account.
	Credentials     string `json:"credentials,omitzero"`
	AccessKeyID     string `json:"access_key_id,omitzero"`
	SecretAccessKey string `json:"secret_access_key,omitzero"`
	SessionToken    string `json:"session_token,omitzero"`
	RoleARN         string `json:"role_arn,omitzero"`
	// ExternalID is set by the server. The role's trust policy must require it.
	ExternalID string `json:"external_id,omitzero"`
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
	SigningSecret string  `json:"signing_secret,omitzero"`
	ExternalID    *string `json:"external_id,omitzero"`
	// Metadata replaces all the entries.
	Metadata map[string]string `json:"metadata,omitzero"`
	Channels []string          `json:"channels,omitzero"`
}

func endpointRoute(endpoint Ref) route { return record("/webhooks", endpoint) }

// CreateEndpoint registers an endpoint. Keep its SigningSecret: most servers show it only now.
func (c *Client) CreateEndpoint(ctx context.Context, params EndpointParams) (Endpoint, error) {
	return send[Endpoint](ctx, c, http.MethodPost, at("/webhooks"), params)
}

// Endpoints lists the organization's endpoints.
func (c *Client) Endpoints(ctx context.Context) iter.Seq2[Endpoint, error] {
	return c.FindEndpoints(ctx, EndpointFilter{})
}

// EndpointFilter narrows or widens a list of endpoints.
type EndpointFilter struct {
	// Failing lists only those whose last attempt failed.
	Failing bool
	// AllOrgs lists the endpoints of every organization. See [Owner].
	AllOrgs bool
}

// FindEndpoints is [Client.Endpoints] with a filter.
func (c *Client) FindEndpoints(ctx context.Context, filter EndpointFilter) iter.Seq2[Endpoint, error] {
	query := url.Values{}
	setSwitch(query, "failing", filter.Failing)
	setSwitch(query, "all_orgs", filter.AllOrgs)
	return list[Endpoint](ctx, c, at("/webhooks"), query)
}

// Endpoint returns one endpoint.
func (c *Client) Endpoint(ctx context.Context, id uuid.UUID) (Endpoint, error) {
	return c.EndpointByRef(ctx, RefTo(id))
}

// EndpointByRef is [Client.Endpoint] by own id or UUID.
func (c *Client) EndpointByRef(ctx context.Context, endpoint Ref) (Endpoint, error) {
	return get[Endpoint](ctx, c, endpointRoute(endpoint), nil)
}

// UpdateEndpoint changes the fields that params sets. If the result has a SigningSecret, keep it: the old one has ended.
func (c *Client) UpdateEndpoint(ctx context.Context, id uuid.UUID, params EndpointParams) (Endpoint, error) {
	return c.UpdateEndpointByRef(ctx, RefTo(id), params)
}

// UpdateEndpointByRef is [Client.UpdateEndpoint] by own id or UUID.
func (c *Client) UpdateEndpointByRef(ctx context.Context, endpoint Ref, params EndpointParams) (Endpoint, error) {
	return send[Endpoint](ctx, c, http.MethodPatch, endpointRoute(endpoint), params)
}

// DeleteEndpoint removes an endpoint and cancels its unfinished deliveries.
func (c *Client) DeleteEndpoint(ctx context.Context, id uuid.UUID) error {
	return c.DeleteEndpointByRef(ctx, RefTo(id))
}

// DeleteEndpointByRef is [Client.DeleteEndpoint] by own id or UUID.
func (c *Client) DeleteEndpointByRef(ctx context.Context, endpoint Ref) error {
	return c.delete(ctx, endpointRoute(endpoint))
}

// TestReceipt names a test event and its one delivery.
type TestReceipt struct {
	EventID    uuid.UUID `json:"event_id"`
	DeliveryID uuid.UUID `json:"delivery_id"`
}

// TestEndpoint queues a test event for an endpoint, whatever it subscribes to.
func (c *Client) TestEndpoint(ctx context.Context, id uuid.UUID) (TestReceipt, error) {
	return c.TestEndpointByRef(ctx, RefTo(id))
}

// TestEndpointByRef is [Client.TestEndpoint] by own id or UUID.
func (c *Client) TestEndpointByRef(ctx context.Context, endpoint Ref) (TestReceipt, error) {
	return call[TestReceipt](ctx, c, request{method: http.MethodPost, to: endpointRoute(endpoint).then("/test")})
}

type secretResponse struct {
	SigningSecret string `json:"signing_secret"`
}

// RotateSecret returns an endpoint's new secret. The old one signs beside it during overlap,
// which must be 0 in a format that can carry only one signature.
func (c *Client) RotateSecret(ctx context.Context, id uuid.UUID, overlap time.Duration) (string, error) {
	return c.RotateSecretByRef(ctx, RefTo(id), overlap)
}

// RotateSecretByRef is [Client.RotateSecret] by own id or UUID.
func (c *Client) RotateSecretByRef(ctx context.Context, endpoint Ref, overlap time.Duration) (string, error) {
	body := map[string]int64{"overlap_seconds": int64(overlap.Round(time.Second) / time.Second)}
	response, err := send[secretResponse](ctx, c, http.MethodPost, endpointRoute(endpoint).then("/rotate-secret"), body)
	return response.SigningSecret, err
}

// Secret returns an endpoint's current secret, if the server's profile lets it be read again.
func (c *Client) Secret(ctx context.Context, id uuid.UUID) (string, error) {
	return c.SecretByRef(ctx, RefTo(id))
}

// SecretByRef is [Client.Secret] by own id or UUID.
func (c *Client) SecretByRef(ctx context.Context, endpoint Ref) (string, error) {
	response, err := get[secretResponse](ctx, c, endpointRoute(endpoint).then("/secret"), nil)
	return response.SigningSecret, err
}
