package store

import (
	"context"
	"fmt"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/urlmask"
	"github.com/postrider-dev/postrider/models"
)

// These settings mark a database that an earlier release has used. That release keeps URLs in the clear.
const (
	// While clearEndpointURLs exists, its servers may be running, and endpoints are stored as they expect.
	clearEndpointURLs = "clear_endpoint_urls"
	// While clearAttemptURLs exists, some attempts may have a whole URL. It is removed last.
	clearAttemptURLs = "clear_attempt_urls"
)

// scanPage is how many attempts are read at once in search of URLs to mask.
const scanPage = 2000

func hasSetting(query *gorm.DB, name string) (bool, error) {
	var names []string
	if err := query.Model(&setting{}).Where("name = ?", name).Pluck("name", &names).Error; err != nil {
		return false, fmt.Errorf("reading the setting %s: %w", name, err)
	}
	return len(names) > 0, nil
}

func (s *Store) removeSetting(ctx context.Context, name string) error {
	return s.db.Write(ctx, func(tx *gorm.DB) error { return tx.Delete(&setting{}, "name = ?", name).Error })
}

// HasClearURLs reports whether URLs are still stored as an earlier release stored them. Reseal ends that.
func HasClearURLs(reader *gorm.DB) (bool, error) { return hasSetting(reader, clearAttemptURLs) }

// keepsURLsClear says how tx must store an endpoint. Its lock makes Reseal wait, so that no endpoint is missed.
func keepsURLsClear(tx *gorm.DB) (bool, error) {
	return hasSetting(tx.Clauses(clause.Locking{Strength: clause.LockingStrengthShare}), clearEndpointURLs)
}

// copyURLMarks keeps the copy of a database that has URLs in the clear from passing for one that has none.
func copyURLMarks(from, to *gorm.DB) error {
	pending, err := HasClearURLs(from)
	if err != nil || !pending {
		return err
	}
	return to.Exec("INSERT INTO settings (name, key_id, sealed) VALUES (?, '', '')", clearAttemptURLs).Error
}

// convertURLsIfAlone converts a SQLite database at once: it has one process, so no earlier release can be using it.
func (s *Store) convertURLsIfAlone(ctx context.Context) error {
	if s.db.OnPostgres() {
		return nil
	}
	pending, err := HasClearURLs(s.db.Read(ctx))
	if err != nil || !pending {
		return err
	}
	_, err = s.convertURLs(ctx)
	return err
}

// convertURLs encrypts endpoints' URLs and masks those of attempts. It returns how
// many endpoints it encrypted anew. If it is interrupted, a later call goes on.
func (s *Store) convertURLs(ctx context.Context) (int, error) {
	if err := s.removeSetting(ctx, clearEndpointURLs); err != nil {
		return 0, fmt.Errorf("turning on the encryption of URLs: %w", err)
	}
	total, err := s.resealWhere(ctx, "url <> ''")
	if err != nil {
		return total, err
	}
	err = s.db.Write(ctx, func(tx *gorm.DB) error {
		return tx.Exec("UPDATE endpoints SET url = '' WHERE deleted_at IS NOT NULL AND url <> ''").Error
	})
	if err != nil {
		return total, fmt.Errorf("removing the URLs of deleted endpoints: %w", err)
	}
	pending, err := HasClearURLs(s.db.Read(ctx))
	if err != nil || !pending {
		return total, err
	}
	if err := s.maskStoredAttempts(ctx); err != nil {
		return total, fmt.Errorf("masking the URLs of attempts: %w", err)
	}
	return total, s.removeSetting(ctx, clearAttemptURLs)
}

// MaskAttempt hides the secret parts of an attempt's URL, also where the receiver's response or redirect repeats them.
func MaskAttempt(attempt *models.Attempt) {
	masked := urlmask.URL(attempt.URL)
	if masked == attempt.URL {
		return
	}
	attempt.ResponseBody = urlmask.Echoes(attempt.ResponseBody, attempt.URL)
	attempt.Error = urlmask.Echoes(attempt.Error, attempt.URL)
	attempt.URL = masked
}

func (s *Store) maskStoredAttempts(ctx context.Context) error {
	var last models.Attempt
	for {
		var page []models.Attempt
		after := s.db.Read(ctx).Where("(delivery_id, number) > (?, ?)", last.DeliveryID, last.Number)
		if err := after.Select("delivery_id", "number", "url").Order("delivery_id, number").Limit(scanPage).Find(&page).Error; err != nil {
			return err
		}
		if len(page) == 0 {
			return nil
		}
		last = page[len(page)-1]
		var deliveries []uuid.UUID
		for _, attempt := range page {
			if urlmask.URL(attempt.URL) != attempt.URL {
				deliveries = append(deliveries, attempt.DeliveryID)
			}
		}
		for some := range slices.Chunk(slices.Compact(deliveries), db.PageSize) {
			if err := s.db.Write(ctx, func(tx *gorm.DB) error { return maskAttemptsOf(tx, some) }); err != nil {
				return err
			}
		}
	}
}

func maskAttemptsOf(tx *gorm.DB, deliveries []uuid.UUID) error {
	var attempts []models.Attempt
	if err := tx.Find(&attempts, "delivery_id IN ?", db.In(deliveries)).Error; err != nil {
		return err
	}
	for _, stored := range attempts {
		masked := stored
		MaskAttempt(&masked)
		if masked.URL == stored.URL {
			continue
		}
		err := tx.Exec("UPDATE attempts SET url = ?, error = ?, response_body = ? WHERE delivery_id = ? AND number = ?",
			masked.URL, masked.Error, masked.ResponseBody, stored.DeliveryID, stored.Number).Error
		if err == nil && masked.Error != stored.Error {
			err = tx.Exec("UPDATE deliveries SET last_error = ? WHERE id = ? AND last_error = ?", masked.Error, stored.DeliveryID, stored.Error).Error
		}
		if err != nil {
			return err
		}
	}
	return nil
}
