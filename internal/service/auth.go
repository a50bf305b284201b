package service

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/internal/jwtauth"
	"github.com/postrider-dev/postrider/internal/oidcauth"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// maxLimiters bounds the memory of the request rate. A token that drops out starts with a full burst.
const maxLimiters = 10_000

// Caller is who is asking.
type Caller struct {
	Role models.Role
	// OrgID is the organization that the caller acts as. A backend or a publisher has none until it enters one.
	OrgID uuid.UUID
	// ReadOnly callers change nothing and see no secret.
	ReadOnly bool
	// named is the organization that the request names, and entered is true once OrgID is its id.
	named   OrgName
	entered bool
	// allOrgs is true if the caller's lists span all organizations.
	allOrgs bool
	// token is nil for the admin token of the settings, and for the platform's access tokens.
	token   *models.Token
	expires *time.Time
	// person is set between single sign-on and the opening of its session.
	person *oidcauth.Person
}

// IsAdmin reports whether the caller may do everything.
func (c Caller) IsAdmin() bool { return c.Role == models.RoleAdmin }

// Manages reports whether the caller may manage all organizations and the catalog.
func (c Caller) Manages() bool { return c.IsAdmin() || c.Role == models.RoleBackend }

func (c Caller) scope() store.Scope {
	return store.Scope{OrgID: c.OrgID, Admin: c.IsAdmin(), AllOrgs: c.allOrgs}
}

func (c Caller) mustBeAdmin() error {
	if c.IsAdmin() {
		return nil
	}
	return Refuse(CodeForbidden, "this needs an admin token")
}

func (c Caller) mustManage() error {
	if c.Manages() {
		return nil
	}
	return Refuse(CodeForbidden, "this needs an admin or backend token")
}

// MustWrite refuses a read-only caller.
func (c Caller) MustWrite() error {
	if c.ReadOnly {
		return Refuse(CodeForbidden, "this token or link is read-only: it changes nothing and sees no secret")
	}
	return nil
}

const tokenPrefix = "prt_"

// NewToken returns a random token. Its prefix lets a scanner for leaked secrets find it.
func NewToken() string { return tokenPrefix + strings.ToLower(rand.Text()+rand.Text()) }

// hashOf needs no salt or stretching, since the tokens that are stored are long and random.
func hashOf(token string) string {
	sum := sha256.Sum256([]byte(token))
	return hex.EncodeToString(sum[:])
}

// Admin returns the caller that the admin token is.
func (s *Service) Admin() Caller { return Caller{Role: models.RoleAdmin, OrgID: s.defaultOrg} }

// Authenticate finds out whose bearer token this is, and counts the request against its rate.
func (s *Service) Authenticate(ctx context.Context, credential Credential) (Caller, error) {
	token := credential.Value
	hash := hashOf(token)
	switch {
	case token == "":
		return Caller{}, Refuse(CodeUnauthorized, "send a token in the header Authorization: Bearer <token>")
	case subtle.ConstantTimeCompare([]byte(hash), []byte(s.adminHash)) == 1:
		return s.Admin(), nil
	case s.config.AccessTokens != nil && strings.Count(token, ".") == 2:
		caller, err := s.byAccessToken(ctx, token)
		return caller, s.failures.count(credential, hash, err)
	case isAccessLink(token):
		return s.byAccessLink(ctx, credential)
	default:
		return s.byStoredToken(ctx, credential, models.TokenAPI, hash)
	}
}

// byStoredToken is byHash within the limit on failed authentications.
func (s *Service) byStoredToken(ctx context.Context, credential Credential, kind models.TokenKind, hash string) (Caller, error) {
	if err := s.failures.screen(ctx, credential, hash); err != nil {
		return Caller{}, err
	}
	caller, err := s.byHash(ctx, kind, hash)
	return caller, s.failures.count(credential, hash, err)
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
	caller := Caller{Role: token.Role, ReadOnly: token.ReadOnly, token: token, expires: token.ExpiresAt}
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
	ref, expires, err := s.config.AccessTokens.Verify(ctx, token)
	if errors.Is(err, jwtauth.ErrKeysUnavailable) {
		refusal := retryLater(CodeUnavailable, "the keys that check access tokens cannot be fetched; try again shortly")
		refusal.cause = fmt.Errorf("--jwks-url cannot be read: %w", err)
		return Caller{}, refusal
	}
	if err != nil {
		s.config.Log.DebugContext(ctx, "an access token was refused", "error", err)
		return Caller{}, Refuse(CodeUnauthorized, "the access token has expired, or its signature, issuer, audience or organization is wrong")
	}
	// By organization, since anyone can have the platform issue more tokens.
	if err := s.limit(ref.Within(uuid.Nil)); err != nil {
		return Caller{}, err
	}
	org, err := s.store.FindOrganization(ctx, ref)
	if errors.Is(err, store.ErrNotFound) {
		return Caller{}, Refuse(CodeUnauthorized, "the access token names an organization that is not registered here")
	}
	if err != nil {
		return Caller{}, err
	}
	return Caller{Role: models.RoleOrg, OrgID: org.ID, expires: &expires}, nil
}

func (s *Service) limit(key uuid.UUID) error {
	perSecond := s.config.RequestRate
	if perSecond == 0 {
		return nil
	}
	if limiterOf(s.limiters, key, perSecond, perSecond).AllowN(s.store.Now(), 1) {
		return nil
	}
	return retryLater(CodeRateLimited, fmt.Sprintf("this token may make %d requests a second; slow down", perSecond))
}
