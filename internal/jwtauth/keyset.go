package jwtauth

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync"
	"time"

	"github.com/go-jose/go-jose/v4"
	"golang.org/x/time/rate"
)

const (
	// refreshAfter is the age at which cached keys are fetched again, which drops revoked ones.
	refreshAfter = 5 * time.Minute
	// trustFor is how long cached keys stay valid while their server is unavailable.
	trustFor       = time.Hour
	fetchEvery     = 10 * time.Second
	fetchBurst     = 3
	fetchTimeout   = 5 * time.Second
	maxKeySetBytes = 1 << 20
	maxRedirects   = 5
)

var errSignature = errors.New("the token is not signed by any key in the key set")

// keySet caches the issuer's public keys. Unlike [oidc.RemoteKeySet] it limits
// its fetches, which anyone can cause, and it drops revoked keys.
type keySet struct {
	url     string
	client  *http.Client
	now     func() time.Time
	fetches *rate.Limiter

	mu        sync.Mutex
	keys      []jose.JSONWebKey
	fetchedAt time.Time
	// failure is the error of the latest fetch.
	failure error
	// fetching is closed when the fetch in flight ends, and is nil when there is none.
	fetching chan struct{}
}

func newKeySet(url string, now func() time.Time) *keySet {
	return &keySet{
		url:     url,
		now:     now,
		fetches: rate.NewLimiter(rate.Every(fetchEvery), fetchBurst),
		client: &http.Client{Timeout: fetchTimeout, CheckRedirect: func(next *http.Request, via []*http.Request) error {
			if len(via) > maxRedirects || via[0].URL.Scheme == "https" && next.URL.Scheme != "https" {
				return http.ErrUseLastResponse
			}
			return nil
		}},
	}
}

// verify returns the payload of a token that one of the keys has signed.
func (s *keySet) verify(ctx context.Context, token string) ([]byte, error) {
	signed, err := jose.ParseSignedCompact(token, algorithms)
	if err != nil {
		return nil, fmt.Errorf("read the token: %w", err)
	}
	keys, age, _ := s.current()
	if payload, ok := verifyWith(keys, signed); ok {
		if age > refreshAfter {
			s.refresh(ctx)
		}
		return payload, nil
	}
	if done := s.refresh(ctx); done != nil {
		select {
		case <-done:
		case <-ctx.Done():
			return nil, fmt.Errorf("%w: %w", ErrKeysUnavailable, ctx.Err())
		}
	}
	keys, _, failure := s.current()
	if payload, ok := verifyWith(keys, signed); ok {
		return payload, nil
	}
	if failure != nil {
		return nil, fmt.Errorf("%w: %w", ErrKeysUnavailable, failure)
	}
	return nil, errSignature
}

func verifyWith(keys []jose.JSONWebKey, signed *jose.JSONWebSignature) ([]byte, bool) {
	header := signed.Signatures[0].Header
	for _, key := range keys {
		if header.KeyID != "" && key.KeyID != header.KeyID || key.Algorithm != "" && key.Algorithm != header.Algorithm {
			continue
		}
		if payload, err := signed.Verify(key); err == nil {
			return payload, true
		}
	}
	return nil, false
}

func (s *keySet) current() (keys []jose.JSONWebKey, age time.Duration, failure error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	age = s.now().Sub(s.fetchedAt)
	if age > trustFor {
		return nil, age, s.failure
	}
	return s.keys, age, s.failure
}

// refresh joins or starts a fetch, and returns a channel that closes
// when it ends. It returns nil when the rate limit allows no fetch.
func (s *keySet) refresh(ctx context.Context) <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.fetching == nil && s.fetches.AllowN(s.now(), 1) {
		s.fetching = make(chan struct{})
		go s.update(context.WithoutCancel(ctx))
	}
	return s.fetching
}

func (s *keySet) update(ctx context.Context) {
	keys, err := s.fetch(ctx)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.failure = err
	if err == nil {
		s.keys = keys
		s.fetchedAt = s.now()
	}
	close(s.fetching)
	s.fetching = nil
}

func (s *keySet) fetch(ctx context.Context) ([]jose.JSONWebKey, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, s.url, nil)
	if err != nil {
		return nil, fmt.Errorf("build the request for the key set: %w", err)
	}
	request.Close = true // fetches are minutes apart
	response, err := s.client.Do(request)
	if err != nil {
		return nil, fmt.Errorf("request the key set: %w", err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("the key server responded with status %d", response.StatusCode)
	}
	return readKeys(io.LimitReader(response.Body, maxKeySetBytes))
}

// readKeys returns the public signing keys. A key of an unknown kind is skipped.
func readKeys(body io.Reader) ([]jose.JSONWebKey, error) {
	var set struct {
		Keys []json.RawMessage `json:"keys"`
	}
	if err := json.NewDecoder(body).Decode(&set); err != nil {
		return nil, fmt.Errorf("the key server did not return a key set: %w", err)
	}
	if set.Keys == nil {
		return nil, errors.New(`the key server did not return a key set: there is no "keys"`)
	}
	var keys []jose.JSONWebKey
	for _, text := range set.Keys {
		var key jose.JSONWebKey
		if key.UnmarshalJSON(text) == nil && key.IsPublic() && (key.Use == "" || key.Use == "sig") {
			keys = append(keys, key)
		}
	}
	return keys, nil
}
