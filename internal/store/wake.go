package store

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
	"gorm.io/gorm"
)

const outboxChannel = "postrider_outbox"

// Wake tells this process's dispatcher that the outbox may have work for it.
func (s *Store) Wake() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// Woken receives after Wake. It is for one reader.
func (s *Store) Woken() <-chan struct{} { return s.wake }

// notify wakes the dispatchers of other processes when tx commits, unless this process has one to Wake.
// Should that one fall behind, the others join in at their next poll.
func (s *Store) notify(tx *gorm.DB) error {
	if !s.onPostgres() || s.dispatching.Load() {
		return nil
	}
	return tx.Exec("NOTIFY " + outboxChannel).Error
}

// Listen is for a process with a dispatcher. It calls Wake whenever one without adds to the outbox, until ctx ends.
// It reconnects quietly: the dispatcher's polling covers a gap, and reports an outage.
func (s *Store) Listen(ctx context.Context) {
	s.dispatching.Store(true)
	defer s.dispatching.Store(false)
	for s.onPostgres() && ctx.Err() == nil {
		_ = s.listenOnce(ctx)
		select {
		case <-ctx.Done():
		case <-time.After(time.Second):
		}
	}
}

func (s *Store) listenOnce(ctx context.Context) error {
	config, err := s.postgresConfig()
	if err != nil {
		return err
	}
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	for _, err = conn.Exec(ctx, "LISTEN "+outboxChannel); err == nil; _, err = conn.WaitForNotification(ctx) {
		s.Wake()
	}
	return err
}
