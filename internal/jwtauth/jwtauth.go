// Package jwtauth owns the verification of JWTs: it caches an issuer's keys, and checks a token. Of the platform's own
// access tokens it returns the organization.
package jwtauth

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/postrider-dev/postrider/models"
)

// ErrKeysUnavailable means that a token could not be verified, because the key set cannot be fetched.
var ErrKeysUnavailable = errors.New("the key set cannot be fetched")

const maxTokenBytes = 16 << 10

// algorithms excludes HMAC, which would let anyone sign a token with a public key as the secret.
var algorithms = []jose.SignatureAlgorithm{
	jose.RS256, jose.RS384, jose.RS512, jose.PS256, jose.PS384, jose.PS512,
	jose.ES256, jose.ES384, jose.ES512, jose.EdDSA,
}

// Config says whose tokens are accepted. Every field is required.
type Config struct {
	JWKSURL, Issuer, Audience string
	// OrgClaim holds the organization's UUID or own id. It is a claim's name, or a dotted path to one.
	OrgClaim string
}

// Verifier checks tokens. It is safe for concurrent use.
type Verifier struct {
	config Config
	issuer *Issuer
}

// New returns a verifier. It fetches no keys until the first token comes.
func New(config Config) (*Verifier, error) {
	return newVerifier(config, time.Now)
}

func newVerifier(config Config, now func() time.Time) (*Verifier, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	return &Verifier{config: config, issuer: newIssuer(config.Issuer, config.JWKSURL, config.Audience, now)}, nil
}

func (c Config) check() error {
	var missing []string
	for _, setting := range []struct{ flag, value string }{
		{"--jwks-url", c.JWKSURL}, {"--jwt-issuer", c.Issuer}, {"--jwt-audience", c.Audience}, {"--jwt-org-claim", c.OrgClaim},
	} {
		if strings.TrimSpace(setting.value) == "" {
			missing = append(missing, setting.flag)
		}
	}
	if len(missing) > 0 {
		return fmt.Errorf("accepting the platform's tokens also needs %s", strings.Join(missing, ", "))
	}
	if at, err := url.Parse(c.JWKSURL); err != nil || at.Hostname() == "" || at.Scheme != "https" && at.Scheme != "http" {
		return errors.New("--jwks-url must be an https:// or http:// URL")
	}
	return nil
}

// Verify returns the token's organization and expiry. Any error but [ErrKeysUnavailable]
// means that the token is not acceptable; its text is for logs, not for clients.
func (v *Verifier) Verify(ctx context.Context, token string) (org models.Ref, expires time.Time, err error) {
	if len(token) > maxTokenBytes {
		return models.Ref{}, time.Time{}, fmt.Errorf("the token is longer than %d bytes", maxTokenBytes)
	}
	verified, claims, err := v.issuer.Verify(ctx, token)
	if err != nil {
		return models.Ref{}, time.Time{}, err
	}
	org, err = readOrg(claims.Find(v.config.OrgClaim))
	if err != nil {
		return models.Ref{}, time.Time{}, fmt.Errorf("the token's claim %q %w", v.config.OrgClaim, err)
	}
	return org, verified.Expiry, nil
}

// readOrg reads a string, or a whole number as its digits.
func readOrg(claim []byte) (models.Ref, error) {
	var text string
	if _, err := strconv.ParseUint(string(claim), 10, 64); err == nil {
		text = string(claim)
	} else if json.Unmarshal(claim, &text) != nil {
		return models.Ref{}, errors.New("is missing, or is not a string")
	}
	return models.ParseRef(text)
}
