package store

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// readOnlyMark precedes the stored hash of a read-only token. A release that does not know such tokens then
// cannot find one, and so cannot take it for a token with full rights.
const readOnlyMark = "read-only:"

func unmarked(hash string) string { return strings.TrimPrefix(hash, readOnlyMark) }

// CreateToken stores token, or returns ErrNotFound if its organization is gone.
func (s *Store) CreateToken(ctx context.Context, token *models.Token) error {
	if token.ReadOnly {
		token.Hash = readOnlyMark + token.Hash
	}
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		if token.OrgID != nil {
			if _, err := lockOrganization(tx, *token.OrgID); err != nil {
				return err
			}
		}
		describe(tx, tokenOwner(token), nil, tokenFields(token))
		return tx.Create(token).Error
	})
}

// Tokens lists the API tokens, or only an organization's unless org is nil.
func (s *Store) Tokens(ctx context.Context, org *uuid.UUID, page Page) (Listing[models.Token], error) {
	query := narrow(s.db.Browse(ctx).Where("kind = ?", models.TokenAPI), "org_id", org)
	return list(query, "id", page, func(t *models.Token) uuid.UUID { return t.ID })
}

// DeleteToken revokes a token, with the links and sessions that it opened. Unless org is nil, it must be that organization's.
func (s *Store) DeleteToken(ctx context.Context, kind models.TokenKind, org *uuid.UUID, id uuid.UUID) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		token, err := take[models.Token](narrow(tx, "org_id", org).Where("kind = ?", kind), id)
		if err != nil {
			return err
		}
		describe(tx, tokenOwner(token), tokenFields(token), nil)
		return db.MustAffect(tx.Delete(token))
	})
}

// portalKinds are the kinds of token that open the portal, and always expire.
var portalKinds = []models.TokenKind{models.TokenLink, models.TokenAccessLink, models.TokenSession}

// ExpireSessions has an organization's links and sessions expire no later than at. If there are labels, it applies
// only to the links that have one of them, and to what those opened.
func (s *Store) ExpireSessions(ctx context.Context, org uuid.UUID, at time.Time, labels []string) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		query := tx.Model(&models.Token{}).Where("org_id = ? AND kind IN ? AND expires_at > ?", org, portalKinds, at)
		if len(labels) > 0 {
			const labelled = "parent_id IN (SELECT id FROM tokens WHERE org_id = ? AND label IN ?)"
			query = query.Where("(label IN ? OR "+labelled+")", db.In(labels), org, db.In(labels))
		}
		describe(tx, owner{OrgID: &org}, nil, fields{"expires_at": instant(&at), "labels": plain(labels)})
		return query.Update("expires_at", at).Error
	})
}

// TokenHashes returns the hashes of the unexpired tokens, links and sessions. since, unless nil, leaves out older ones.
func (s *Store) TokenHashes(ctx context.Context, since *time.Time) ([]string, error) {
	query := s.db.Read(ctx).Model(&models.Token{}).Where("expires_at IS NULL OR expires_at > ?", s.Now())
	var hashes []string
	if err := Between(query, "id", since, nil).Pluck("hash", &hashes).Error; err != nil {
		return nil, fmt.Errorf("listing the hashes of tokens: %w", err)
	}
	return collect.Map(hashes, unmarked), nil
}

type tokenLookup struct {
	hash  string
	found *models.Token
}

// TokenByHash returns the token with this hash, expired or not. Callers share it and must not change it.
func (s *Store) TokenByHash(ctx context.Context, hash string) (*models.Token, error) {
	lookup := &tokenLookup{hash: hash}
	if err := s.tokens.Do(ctx, lookup); err != nil {
		return nil, fmt.Errorf("looking up a token: %w", err)
	}
	if lookup.found == nil {
		return nil, ErrNotFound
	}
	return lookup.found, nil
}

func (s *Store) lookUpTokens(ctx context.Context, lookups []*tokenLookup) error {
	var tokens []*models.Token
	var hashes []string
	for _, lookup := range lookups {
		hashes = append(hashes, lookup.hash, readOnlyMark+lookup.hash)
	}
	if err := s.db.Read(ctx).Find(&tokens, "hash IN ?", db.In(hashes)).Error; err != nil {
		return err
	}
	byHash := collect.By(tokens, func(t *models.Token) string { return unmarked(t.Hash) })
	for _, lookup := range lookups {
		lookup.found = byHash[lookup.hash]
	}
	return nil
}
