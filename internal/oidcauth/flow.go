package oidcauth

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
)

// Flow is the secret of one sign-in, which the browser keeps in a cookie. The state, the nonce and the PKCE verifier are
// derived from it, so no server stores them, and only that browser can finish the sign-in.
type Flow string

// NewFlow returns a random Flow. It has only letters and digits.
func NewFlow() Flow { return Flow(rand.Text() + rand.Text()) }

// State is what the provider sends back, to say which sign-in its response is for.
func (f Flow) State() string { return f.derive("state") }

func (f Flow) nonce() string { return f.derive("nonce") }

func (f Flow) verifier() string { return f.derive("verifier") }

// HasState reports whether a response with this state is for this sign-in.
func (f Flow) HasState(state string) bool {
	return f != "" && hmac.Equal([]byte(state), []byte(f.State()))
}

func (f Flow) derive(purpose string) string {
	mac := hmac.New(sha256.New, []byte(f))
	mac.Write([]byte(purpose))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
}
