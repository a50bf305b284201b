package store

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/postrider-dev/postrider/models"
)

// keyedRequest is a request that came with an idempotency key.
type keyedRequest struct {
	Hash string `gorm:"primaryKey"`
	// Response is nil while the request is under way.
	Response  []byte
	ExpiresAt time.Time
}

// ClaimRequest reserves an idempotency key's hash for a while. If an earlier request has it, claimed is false, and
// response is what FinishRequest stored, or nil while that request is under way.
func (s *Store) ClaimRequest(ctx context.Context, hash string, lifetime time.Duration) (claimed bool, response []byte, err error) {
	err = s.db.Write(ctx, func(tx *gorm.DB) error {
		now := s.Now()
		if err := tx.Delete(&keyedRequest{}, "hash = ? AND expires_at <= ?", hash, now).Error; err != nil {
			return err
		}
		result := tx.Clauses(clause.OnConflict{DoNothing: true}).Create(&keyedRequest{Hash: hash, ExpiresAt: now.Add(lifetime)})
		claimed = result.RowsAffected > 0
		if result.Error != nil || claimed {
			return result.Error
		}
		var earlier keyedRequest // it stays empty if that request has just failed
		if err := tx.Limit(1).Find(&earlier, "hash = ?", hash).Error; err != nil {
			return err
		}
		response = earlier.Response
		return nil
	})
	if err != nil {
		return false, nil, fmt.Errorf("claiming an idempotency key: %w", err)
	}
	return claimed, response, nil
}

// FinishRequest stores the response to a claimed request.
func (s *Store) FinishRequest(ctx context.Context, hash string, response []byte, lifetime time.Duration) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		return tx.Updates(&keyedRequest{Hash: hash, Response: response, ExpiresAt: s.Now().Add(lifetime)}).Error
	})
}

// ReleaseRequest frees the key of a claimed request that has failed.
func (s *Store) ReleaseRequest(ctx context.Context, hash string) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		return tx.Delete(&keyedRequest{}, "hash = ? AND response IS NULL", hash).Error
	})
}

// PurgeRequests removes the responses whose idempotency keys have expired.
func (s *Store) PurgeRequests(ctx context.Context) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		return tx.Delete(&keyedRequest{}, "expires_at < ?", s.Now()).Error
	})
}

// EventByIdempotencyKey returns the organization's event that has a stored key, with its data.
func (s *Store) EventByIdempotencyKey(ctx context.Context, org uuid.UUID, key string) (*models.Event, error) {
	return s.takeEvent(s.db.Read(ctx).Where("org_id = ? AND idempotency_key = ?", org, key))
}

// ForgetIdempotencyKey frees the key of the event with this Seq for another event.
func (s *Store) ForgetIdempotencyKey(ctx context.Context, seq uuid.UUID) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error {
		return tx.Exec("UPDATE events SET idempotency_key = NULL WHERE seq = ?", seq).Error
	})
}
