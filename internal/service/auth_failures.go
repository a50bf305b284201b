package service

import (
	"context"
	"fmt"
	"net/netip"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/time/rate"

	"github.com/postrider-dev/postrider/internal/store"
)

// The failed authentications that one address may have.
const (
	failureBurst      = 100
	failuresPerSecond = 10
)

// ErrTooManyFailures refuses a wrong credential from an address that has sent too many.
var ErrTooManyFailures = &Error{
	Code:       CodeRateLimited,
	Detail:     "the token, link or session is not valid, and too many such requests have come from your address; check it before you try again",
	RetryAfter: time.Second,
}

// Credential is a token, a link or a session, as a client presented it.
type Credential struct {
	Value string
	// RemoteAddr is the connection's other end, as in http.Request.
	RemoteAddr string
}

// network is what failures are counted by. An IPv6 host usually has a whole /64 to choose addresses from.
func (c Credential) network() netip.Prefix {
	remote, _ := netip.ParseAddrPort(c.RemoteAddr) // All clients without an IP address share the zero prefix.
	address := remote.Addr().Unmap()
	network, _ := address.Prefix(min(address.BitLen(), 64))
	return network
}

// failureLimit limits failed authentications. It never refuses a good credential, since many clients may share an address.
type failureLimit struct {
	now      func() time.Time
	networks *lru.Cache[netip.Prefix, *rate.Limiter]
	// rejected has the hashes of recent wrong credentials.
	rejected *lru.Cache[string, struct{}]
	stored   *tokenIndex
}

func newFailureLimit(records *store.Store) (*failureLimit, error) {
	networks, err := lru.New[netip.Prefix, *rate.Limiter](maxLimiters)
	if err != nil {
		return nil, fmt.Errorf("making the limiters of addresses: %w", err)
	}
	rejected, err := lru.New[string, struct{}](maxLimiters)
	if err != nil {
		return nil, fmt.Errorf("making the cache of wrong tokens: %w", err)
	}
	return &failureLimit{now: records.Now, networks: networks, rejected: rejected, stored: newTokenIndex(records)}, nil
}

// pastLimit reports whether the credential's address has used up its failures.
func (f *failureLimit) pastLimit(credential Credential) bool {
	limiter, found := f.networks.Peek(credential.network())
	return found && limiter.TokensAt(f.now()) < 1
}

// screen returns nil if a credential may be looked up in the database. Past its address's limit, only one that is stored may.
func (f *failureLimit) screen(ctx context.Context, credential Credential, hash string) error {
	if !f.pastLimit(credential) || f.stored.has(hash) {
		return nil
	}
	if !hasOurForm(credential.Value) || f.rejected.Contains(hash) {
		return ErrTooManyFailures
	}
	// It may have been made since the index was read.
	if err := f.stored.refresh(ctx); err != nil {
		return err
	}
	if f.stored.has(hash) {
		return nil
	}
	f.rejected.Add(hash, struct{}{})
	return ErrTooManyFailures
}

// count returns the outcome of an authentication, except that a failure past the limit becomes ErrTooManyFailures.
func (f *failureLimit) count(credential Credential, hash string, outcome error) error {
	if !hasCode(outcome, CodeUnauthorized) {
		return outcome
	}
	f.rejected.Add(hash, struct{}{})
	f.stored.remove(hash)
	if limiterOf(f.networks, credential.network(), failuresPerSecond, failureBurst).AllowN(f.now(), 1) {
		return outcome
	}
	return ErrTooManyFailures
}

func hasOurForm(token string) bool {
	return strings.HasPrefix(token, tokenPrefix) || strings.HasPrefix(token, linkPrefix)
}

// limiterOf returns a key's limiter, which starts with a full burst.
func limiterOf[K comparable](limiters *lru.Cache[K, *rate.Limiter], key K, perSecond, burst int) *rate.Limiter {
	if limiter, ok := limiters.Get(key); ok {
		return limiter
	}
	limiter := rate.NewLimiter(rate.Limit(perSecond), burst)
	other, raced, _ := limiters.PeekOrAdd(key, limiter)
	if raced {
		return other
	}
	return limiter
}
