package models

import "time"

// MaxLiveSecrets bounds the signatures on one request.
const MaxLiveSecrets = 10

// Credentials are the parts of an endpoint that are encrypted at rest. The JSON names are a stored format.
type Credentials struct {
	// Secrets holds the current secret first, then those in their overlap.
	Secrets []Secret `json:"secrets"`
	// SigningSeed is the Ed25519 seed of an asymmetric endpoint.
	SigningSeed []byte            `json:"signing_seed,omitempty"`
	Headers     map[string]string `json:"headers,omitempty"`
	Auth        *Auth             `json:"auth,omitempty"`
}

// Secret is a signing secret as its owner sees it.
type Secret struct {
	Value     string     `json:"value"`
	ExpiresAt *time.Time `json:"expires_at,omitempty"`
}

func (s Secret) liveAt(now time.Time) bool {
	return s.ExpiresAt == nil || s.ExpiresAt.After(now)
}

// AuthType is how Postrider authenticates to a receiver.
type AuthType string

// The ways to authenticate to a receiver.
const (
	AuthOAuth2      AuthType = "oauth2"
	AuthCertificate AuthType = "client_certificate"
)

// The ways to authenticate to a broker. Some brokers also take AuthCertificate.
const (
	AuthPassword        AuthType = "password"
	AuthToken           AuthType = "token"
	AuthNATSCredentials AuthType = "nats_credentials"
	AuthAWSKeys         AuthType = "aws_keys"
	AuthAWSRole         AuthType = "aws_role"
	AuthServiceAccount  AuthType = "gcp_service_account"
)

// Auth is the authentication to a receiver or a broker. It has only the fields of its Type. Certificates and keys are PEM.
type Auth struct {
	Type         AuthType `json:"type"`
	TokenURL     string   `json:"token_url,omitempty"`
	ClientID     string   `json:"client_id,omitempty"`
	ClientSecret string   `json:"client_secret,omitempty"`
	Scopes       []string `json:"scopes,omitempty"`
	Audience     string   `json:"audience,omitempty"`
	Certificate  string   `json:"certificate,omitempty"`
	PrivateKey   string   `json:"private_key,omitempty"`

	Username string `json:"username,omitempty"`
	Password string `json:"password,omitempty"`
	Token    string `json:"token,omitempty"`
	// Credentials is the text of a file: NATS's credentials, or the JSON key of a Google service account.
	Credentials     string `json:"credentials,omitempty"`
	AccessKeyID     string `json:"access_key_id,omitempty"`
	SecretAccessKey string `json:"secret_access_key,omitempty"`
	SessionToken    string `json:"session_token,omitempty"`
	RoleARN         string `json:"role_arn,omitempty"`
	// ExternalID is what the role's trust policy must require. It is shown, and never stored: see [AWSExternalID].
	ExternalID string `json:"external_id,omitempty"`
}

// LiveSecrets returns the secrets that sign at now, newest first.
func (c *Credentials) LiveSecrets(now time.Time) []string {
	live := make([]string, 0, len(c.Secrets))
	for _, secret := range c.Secrets {
		if secret.liveAt(now) {
			live = append(live, secret.Value)
		}
	}
	return live
}

// Rotate makes value the current secret. No older secret outlives the overlap,
// and the oldest go when there would be more than MaxLiveSecrets.
func (c *Credentials) Rotate(value string, now time.Time, overlap time.Duration) {
	end := now.Add(overlap)
	kept := []Secret{{Value: value}}
	for _, old := range c.Secrets {
		if old.liveAt(end) {
			old.ExpiresAt = &end
		}
		if old.liveAt(now) && len(kept) < MaxLiveSecrets {
			kept = append(kept, old)
		}
	}
	c.Secrets = kept
}
