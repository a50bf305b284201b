// Package jwtauth owns the verification of the platform's own access tokens (JWTs): it caches the issuer's keys,
// checks a token, and returns the organization that the token belongs to.
package jwtauth

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"
	"github.com/google/uuid"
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
	// OrgClaim holds the organization's id. It is a claim's name, or a dotted path to one.
	OrgClaim string
}

// Verifier checks tokens. It is safe for concurrent use.
type Verifier struct {
	config Config
	checks oidc.Config
	keys   *keySet
}

// New returns a verifier. It fetches no keys until the first token comes.
func New(config Config) (*Verifier, error) {
	return newVerifier(config, time.Now)
}

func newVerifier(config Config, now func() time.Time) (*Verifier, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	checks := oidc.Config{ClientID: config.Audience, Now: now}
	for _, algorithm := range algorithms {
		checks.SupportedSigningAlgs = append(checks.SupportedSigningAlgs, string(algorithm))
	}
	return &Verifier{config: config, checks: checks, keys: newKeySet(config.JWKSURL, now)}, nil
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
func (v *Verifier) Verify(ctx context.Context, token string) (org uuid.UUID, expires time.Time, err error) {
	if len(token) > maxTokenBytes {
		return uuid.Nil, time.Time{}, fmt.Errorf("the token is longer than %d bytes", maxTokenBytes)
	}
	payload, err := v.keys.verify(ctx, token)
	if err != nil {
		return uuid.Nil, time.Time{}, err
	}
	verified, err := oidc.NewVerifier(v.config.Issuer, signedPayload(payload), &v.checks).Verify(ctx, token)
	if err != nil {
		return uuid.Nil, time.Time{}, fmt.Errorf("check the token's claims: %w", err)
	}
	err = json.Unmarshal(findClaim(payload, v.config.OrgClaim), &org)
	if err != nil || org == uuid.Nil {
		return uuid.Nil, time.Time{}, fmt.Errorf("the token's claim %q is missing or is not an organization's UUID", v.config.OrgClaim)
	}
	return org, verified.Expiry, nil
}

// signedPayload is an [oidc.KeySet] for one token whose signature has been checked. The check
// comes first because oidc flattens a key set's errors to text, which would hide ErrKeysUnavailable.
type signedPayload []byte

func (p signedPayload) VerifySignature(context.Context, string) ([]byte, error) { return p, nil }

// findClaim takes path as a name, or else as a name, a dot and a path. Names may
// hold dots themselves, so the longest is tried first.
func findClaim(object json.RawMessage, path string) json.RawMessage {
	var claims map[string]json.RawMessage
	if json.Unmarshal(object, &claims) != nil {
		return nil
	}
	if claim, found := claims[path]; found {
		return claim
	}
	for dot := strings.LastIndexByte(path, '.'); dot > 0; dot = strings.LastIndexByte(path[:dot], '.') {
		if claim := findClaim(claims[path[:dot]], path[dot+1:]); claim != nil {
			return claim
		}
	}
	return nil
}
