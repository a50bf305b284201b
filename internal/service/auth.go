package service

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"errors"
	"strings"
	"time"

	"github.com/google/uuid"
	"golang.org/x/time/rate"

	"github.com/postrider-dev/postrider/internal/jwtauth"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// maxLimiters bounds the memory of the request rate. A token that drops out starts with a full burst.
const maxLimiters = 10_000

// Caller is who is asking.
type Caller struct {
	Role models.Role
	// OrgID is the organization that the caller acts as. A publisher has none.
	OrgID uuid.UUID
	// token is nil for the admin token of the settings, and for the platform's access tokens.
	token   *models.Token
	expires *time.Time
}

// IsAdmin reports whether the caller may do everything.
func (c Caller) IsAdmin() bool { return c.Role == models.RoleAdmin }

func (c Caller) scope() store.Scope { return store.Scope{OrgID: c.OrgID, Admin: c.IsAdmin()} }

func (c Caller) mustBeAdmin() error {
	if c.IsAdmin() {
		return nil
	}
	return Refuse(CodeForbidden, "this needs an admin token")
}

// NewToken returns a random token. Its prefix lets a scanner for leaked secrets find it.
func NewToken() string { return "prt_" + strings.ToLower(rand.Text()+rand.Text()) }

// hashOf needs no salt or stretching, since the tokens that are stored are long and random.
func hashOf(token string) string {
	sum := sha256.Sum256([]byte(token))
	return hex.EncodeToString(sum[:])
}

// Admin returns the caller that the admin token is.
func (s *Service) Admin() Caller { return Caller{Role: models.RoleAdmin, OrgID: s.defaultOrg} }

// Authenticate finds out whose bearer token this is, and counts the request against its rate.
func (s *Service) Authenticate(ctx context.Context, token string) (Caller, error) {
	hash := hashOf(token)
	switch {
	case token == "":
		return Caller{}, Refuse(CodeUnauthorized, "send a token in the header Authorization: Bearer <token>")
	case subtle.ConstantTimeCompare([]byte(hash), []byte(s.adminHash)) == 1:
		return s.Admin(), nil
	case s.config.AccessTokens != nil && strings.Count(token, ".") == 2:
		return s.byAccessToken(ctx, token)
	default:
		return s.byHash(ctx, models.TokenAPI, hash)
	}
}

func (s *Service) byHash(ctx context.Context, kind models.TokenKind, hash string) (Caller, error) {
	token, err := s.store.TokenByHash(ctx, hash)
	switch {
	case errors.Is(err, store.ErrNotFound), err == nil && token.Kind != kind:
		return Caller{}, Refuse(CodeUnauthorized, "the token is unknown, or has been revoked")
	case err != nil:
		return Caller{}, err
	case token.ExpiresAt != nil && !token.ExpiresAt.After(s.store.Now()):
		return Caller{}, Refuse(CodeUnauthorized, "the token expired at %s", token.ExpiresAt.UTC().Format(time.RFC3339))
	}
	caller := Caller{Role: token.Role, token: token, expires: token.ExpiresAt}
	switch token.Role {
	case models.RoleAdmin:
		caller.OrgID = s.defaultOrg
	case models.RoleOrg:
		caller.OrgID = *token.OrgID
		return caller, s.limit(token.ID)
	}
	return caller, nil
}

func (s *Service) byAccessToken(ctx context.Context, token string) (Caller, error) {
	org, expires, err := s.config.AccessTokens.Verify(ctx, token)
	if errors.Is(err, jwtauth.ErrKeysUnavailable) {
		s.config.Log.WarnContext(ctx, "--jwks-url cannot be read", "error", err)
		return Caller{}, &Error{Code: CodeUnavailable, Detail: "the keys that check access tokens cannot be fetched; try again shortly", RetryAfter: time.Second}
	}
	if err != nil {
		s.config.Log.DebugContext(ctx, "an access token was refused", "error", err)
		return Caller{}, Refuse(CodeUnauthorized, "the access token has expired, or its signature, issuer, audience or organization is wrong")
	}
	// By organization, since anyone can have the platform issue more tokens.
	if err := s.limit(org); err != nil {
		return Caller{}, err
	}
	_, err = s.store.Organization(ctx, org)
	if errors.Is(err, store.ErrNotFound) {
		return Caller{}, Refuse(CodeUnauthorized, "the access token names an organization that is not registered here")
	}
	return Caller{Role: models.RoleOrg, OrgID: org, expires: &expires}, err
}

func (s *Service) limit(key uuid.UUID) error {
	perSecond := s.config.RequestRate
	if perSecond == 0 {
		return nil
	}
	limiter, ok := s.limiters.Get(key)
	if !ok {
		limiter = rate.NewLimiter(rate.Limit(perSecond), perSecond)
		other, raced, _ := s.limiters.PeekOrAdd(key, limiter)
		if raced {
			limiter = other
		}
	}
	if limiter.AllowN(s.store.Now(), 1) {
		return nil
	}
	refusal := Refuse(CodeRateLimited, "this token may make %d requests a second; slow down", perSecond)
	refusal.RetryAfter = time.Second
	return refusal
}

// ActAs has an admin act as an organization. Any other caller may name only its own.
func (s *Service) ActAs(ctx context.Context, caller Caller, org uuid.UUID) (Caller, error) {
	if org == caller.OrgID {
		return caller, nil
	}
	if !caller.IsAdmin() {
		return Caller{}, Refuse(CodeForbidden, "only an admin token may act as another organization; leave out X-Org-Id")
	}
	_, err := s.store.Organization(ctx, org)
	caller.OrgID = org
	return caller, missing("organization", err)
}
