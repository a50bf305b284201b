package jwtauth

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
)

// Issuer checks the tokens that one issuer signs for one audience. It is safe for concurrent use.
type Issuer struct {
	name   string
	checks oidc.Config
	keys   *keySet
}

// NewIssuer returns an Issuer whose keys are at jwksURL. It fetches none until the first token comes.
func NewIssuer(name, jwksURL, audience string) *Issuer {
	return newIssuer(name, jwksURL, audience, time.Now)
}

func newIssuer(name, jwksURL, audience string, now func() time.Time) *Issuer {
	checks := oidc.Config{ClientID: audience, Now: now}
	for _, algorithm := range algorithms {
		checks.SupportedSigningAlgs = append(checks.SupportedSigningAlgs, string(algorithm))
	}
	return &Issuer{name: name, checks: checks, keys: newKeySet(jwksURL, now)}
}

// Verify checks a token's signature, issuer, audience and expiry. Any error but [ErrKeysUnavailable]
// means that the token is not acceptable.
func (i *Issuer) Verify(ctx context.Context, token string) (*oidc.IDToken, Claims, error) {
	payload, err := i.keys.verify(ctx, token)
	if err != nil {
		return nil, nil, err
	}
	verified, err := oidc.NewVerifier(i.name, signedPayload(payload), &i.checks).Verify(ctx, token)
	if err != nil {
		return nil, nil, fmt.Errorf("check the token's claims: %w", err)
	}
	return verified, payload, nil
}

// signedPayload is an [oidc.KeySet] for one token whose signature has been checked. The check
// comes first because oidc flattens a key set's errors to text, which would hide ErrKeysUnavailable.
type signedPayload []byte

func (p signedPayload) VerifySignature(context.Context, string) ([]byte, error) { return p, nil }

// Claims is a JSON object of claims.
type Claims json.RawMessage

// Find returns a claim, or nil. It takes path as a name, or else as a name, a dot and a path. Names may
// hold dots themselves, so the longest is tried first.
func (c Claims) Find(path string) json.RawMessage {
	var claims map[string]json.RawMessage
	if json.Unmarshal(c, &claims) != nil {
		return nil
	}
	if claim, found := claims[path]; found {
		return claim
	}
	for dot := strings.LastIndexByte(path, '.'); dot > 0; dot = strings.LastIndexByte(path[:dot], '.') {
		if claim := Claims(claims[path[:dot]]).Find(path[dot+1:]); claim != nil {
			return claim
		}
	}
	return nil
}
