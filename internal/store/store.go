// Package store owns the records: it creates, reads, lists and removes organizations, tokens, event types, endpoints,
// events, deliveries and replays, and encrypts endpoints' URLs, credentials and, if asked, payloads.
//
// It decides nothing about sending. Package ingest adds events, queue says which delivery may go, and delivery
// records attempts. They use the functions here that take a transaction.
package store

import (
	"context"
	"errors"
	"time"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/keyring"
)

var (
	// ErrNotFound means that no such record is within the caller's scope.
	ErrNotFound = db.ErrNotFound
	// ErrExists means that the id is taken.
	ErrExists = errors.New("already exists")
)

// Store is the records. It is safe for concurrent use.
type Store struct {
	db     *db.DB
	keys   *keyring.Keyring
	tokens *db.Group[*tokenLookup]
	routes *db.Group[*routesLookup]

	feedNews  *db.Group[*newsLookup]
	feedGates *db.Gates

	encryptsPayloads bool
}

// Open returns the records of a database, once it has checked that keys can decrypt them.
// keys may be nil for a caller that touches no endpoint.
func Open(ctx context.Context, database *db.DB, keys *keyring.Keyring) (*Store, error) {
	s := &Store{db: database, keys: keys}
	s.tokens = db.NewGroup(s.lookUpTokens)
	s.routes = db.NewGroup(s.lookUpRoutes)
	s.feedNews = db.NewGroup(s.lookUpNews)
	s.feedGates = db.NewGates()
	if keys == nil {
		return s, nil
	}
	if err := s.checkKeys(ctx); err != nil {
		return nil, err
	}
	if err := s.convertURLsIfAlone(ctx); err != nil {
		return nil, err
	}
	return s, nil
}

// DB is the database that holds the records.
func (s *Store) DB() *db.DB { return s.db }

// Now is the database's clock.
func (s *Store) Now() time.Time { return s.db.Now() }
