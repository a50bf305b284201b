package client

import (
	"bytes"
	"cmp"
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"
)

// The reasons for which [Verifier.Verify] refuses a request. Test for them with [errors.Is].
var (
	ErrMissingHeader = errors.New("a header is missing")
	ErrBadSignature  = errors.New("the signature does not match")
	// ErrStale is returned only for a request whose signature matches.
	ErrStale = errors.New("the signed time is outside the tolerance")
)

const (
	defaultTolerance    = 5 * time.Minute
	defaultMaxBodyBytes = 2 << 20
	// The most signatures that are read from one request, which limits the work that a long header can cause.
	maxHMACs, maxEd25519s = 32, 4
)

// VerifierConfig describes the requests to accept. It needs Format, and Secrets or PublicKeys.
type VerifierConfig struct {
	Format Format
	// Secrets are as the server showed them. Any one will do, so list the old and the new during a rotation.
	Secrets []string
	// PublicKeys are the whpk_ keys of asymmetric endpoints in [FormatStandard].
	PublicKeys []string
	// Tolerance is how far from now the signed time may be, in [FormatStandard], [FormatSvix] and [FormatRillet].
	// The other formats do not sign the time of the attempt. The default is 5 minutes.
	Tolerance time.Duration
	// MaxBodyBytes is the most that [Verifier.Middleware] reads. The default is 2 MiB.
	MaxBodyBytes int64
	// Now defaults to [time.Now].
	Now func() time.Time
}

// Verifier checks the signatures of webhooks, in constant time. Goroutines may share it.
type Verifier struct {
	scheme       scheme
	keys         [][]byte
	publicKeys   []ed25519.PublicKey
	tolerance    time.Duration
	maxBodyBytes int64
	now          func() time.Time
}

// NewVerifier returns a verifier, or an error if config is invalid or would accept an unsigned request.
func NewVerifier(config VerifierConfig) (*Verifier, error) {
	s, known := schemes[config.Format]
	switch {
	case !known:
		return nil, fmt.Errorf("the format %q is not one of %v", config.Format, Formats())
	case len(config.Secrets)+len(config.PublicKeys) == 0:
		return nil, errors.New("a secret or a public key is required")
	case len(config.PublicKeys) > 0 && s.ed25519Prefix == "":
		return nil, fmt.Errorf("the format %s has no public keys", config.Format)
	case config.Tolerance < 0 || config.MaxBodyBytes < 0:
		return nil, errors.New("the tolerance and the body limit cannot be negative")
	}
	v := &Verifier{
		scheme: s, now: config.Now,
		tolerance: cmp.Or(config.Tolerance, defaultTolerance), maxBodyBytes: cmp.Or(config.MaxBodyBytes, defaultMaxBodyBytes),
	}
	if v.now == nil {
		v.now = time.Now
	}
	for _, secret := range config.Secrets {
		key, err := s.key(secret)
		if err != nil {
			return nil, err
		}
		v.keys = append(v.keys, key)
	}
	for _, text := range config.PublicKeys {
		key, ok := decodeKey(text, "whpk_")
		if !ok || len(key) != ed25519.PublicKeySize {
			return nil, errors.New("a public key is not whpk_ followed by 32 bytes in base64")
		}
		v.publicKeys = append(v.publicKeys, key)
	}
	return v, nil
}

// Verify returns nil if the request is genuine. body must be the bytes that arrived, not JSON written out again.
func (v *Verifier) Verify(header http.Header, body []byte) error {
	if header.Get(v.scheme.header) == "" {
		return fmt.Errorf("%w: %s", ErrMissingHeader, v.scheme.header)
	}
	var signedPrefix []byte
	for _, name := range v.scheme.signedHeaders {
		if len(header.Values(name)) == 0 {
			return fmt.Errorf("%w: %s", ErrMissingHeader, name)
		}
		signedPrefix = append(append(signedPrefix, header.Get(name)...), '.')
	}
	if !v.hmacMatches(header, signedPrefix, body) && !v.ed25519Matches(header, signedPrefix, body) {
		return ErrBadSignature
	}
	if v.scheme.timeHeader == "" {
		return nil
	}
	sent, err := v.scheme.parseTime(header.Get(v.scheme.timeHeader))
	if err != nil {
		return fmt.Errorf("%w: %s is not a time", ErrStale, v.scheme.timeHeader)
	}
	if off := v.now().Sub(sent).Abs(); off > v.tolerance {
		return fmt.Errorf("%w: %s is %s from now", ErrStale, sent.UTC().Format(time.RFC3339), off.Round(time.Second))
	}
	return nil
}

func (v *Verifier) hmacMatches(header http.Header, signedPrefix, body []byte) bool {
	given := v.scheme.signatures(header, v.scheme.prefix, maxHMACs)
	return slices.ContainsFunc(v.keys, func(key []byte) bool {
		mac := hmac.New(sha256.New, key)
		mac.Write(signedPrefix)
		mac.Write(body)
		want := mac.Sum(nil)
		return slices.ContainsFunc(given, func(signature []byte) bool { return hmac.Equal(signature, want) })
	})
}

func (v *Verifier) ed25519Matches(header http.Header, signedPrefix, body []byte) bool {
	if len(v.publicKeys) == 0 {
		return false
	}
	given := v.scheme.signatures(header, v.scheme.ed25519Prefix, maxEd25519s)
	signed := slices.Concat(signedPrefix, body)
	return slices.ContainsFunc(v.publicKeys, func(key ed25519.PublicKey) bool {
		return slices.ContainsFunc(given, func(signature []byte) bool { return ed25519.Verify(key, signed, signature) })
	})
}

// Middleware passes genuine requests to next, with their bodies still to be read. It rejects the
// others: 401 with the reason, 413 for a body over the limit, or 400 for a truncated body.
func (v *Verifier) Middleware(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, v.maxBodyBytes))
		if _, over := errors.AsType[*http.MaxBytesError](err); over {
			http.Error(w, "the body is too large", http.StatusRequestEntityTooLarge)
			return
		}
		if err != nil {
			http.Error(w, "the body was cut short", http.StatusBadRequest)
			return
		}
		if err := v.Verify(r.Header, body); err != nil {
			http.Error(w, err.Error(), http.StatusUnauthorized)
			return
		}
		verified := *r
		verified.Body = io.NopCloser(bytes.NewReader(body))
		next.ServeHTTP(w, &verified)
	})
}
