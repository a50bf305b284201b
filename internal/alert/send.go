package alert

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/mailer"
)

const (
	// leaseTime keeps other workers from a mail that is being sent. It is well above the mailer's timeout.
	leaseTime = 2 * time.Minute
	// retryWait follows a failure of the server. After refusals the wait doubles from there, up to longestWait.
	retryWait   = time.Minute
	longestWait = time.Hour
	// giveUpAfter is how long a mail is tried after it was first refused. One that only waits for the server is never given up.
	giveUpAfter = 24 * time.Hour
	// recordTimeout is for storing what became of a mail, which is done even if the worker is stopping.
	recordTimeout = 10 * time.Second
)

// mail is an alert on its way to one address. It stays for a while afterwards, for the rate limit to count.
type mail struct {
	ID                       uuid.UUID
	OrgID                    uuid.UUID
	Recipient, Subject, Body string
	CreatedAt                time.Time
	NextTryAt                time.Time
	Tries                    int
	LastError                string
	// RefusedAt is when the server first refused the mail or its recipient.
	RefusedAt *time.Time
	// FinishedAt is when it was sent, given up, or found to be unwanted.
	FinishedAt *time.Time
}

func (mail) TableName() string { return "alert_mails" }

// nextInLine finds each address's oldest unfinished mail, so that "recovered" never overtakes "failing".
func nextInLine(reader *gorm.DB) *gorm.DB {
	return reader.Model(&mail{}).Where(`finished_at IS NULL AND NOT EXISTS (SELECT 1 FROM alert_mails earlier WHERE earlier.finished_at IS NULL
		AND earlier.org_id = alert_mails.org_id AND earlier.recipient = alert_mails.recipient AND earlier.created_at < alert_mails.created_at)`)
}

// ServerError is a failure of the SMTP server, as opposed to one of a single mail or of the database.
type ServerError struct{ error }

func (e ServerError) Unwrap() error { return e.error }

// SendNext tries the mail that has been due for longest. It returns false if none is due.
// A refusal is logged, and is no error: the next mail may well go.
func (a *Alerter) SendNext(ctx context.Context) (found bool, err error) {
	var due []*mail
	if err := nextInLine(a.db.Read(ctx)).Where("next_try_at <= ?", a.db.Now()).Order("next_try_at, id").Limit(1).Find(&due).Error; err != nil {
		return false, fmt.Errorf("looking for alert mail to send: %w", err)
	}
	if len(due) == 0 {
		return false, nil
	}
	if err := a.send(ctx, due[0]); err != nil {
		return true, background.InOrg(due[0].OrgID, fmt.Errorf("sending alert mail %s: %w", due[0].ID, err))
	}
	return true, nil
}

func (a *Alerter) send(ctx context.Context, m *mail) error {
	m.NextTryAt = a.db.Now().Add(leaseTime)
	m.Tries++
	err := a.save(ctx, m, m.Tries-1)
	if errors.Is(err, db.ErrNotFound) {
		return nil // another worker has taken it
	}
	if err != nil {
		return err
	}
	org, err := findOrganization(a.db.Read(ctx), m.OrgID)
	if err != nil {
		return err
	}
	var failure error
	if org != nil && slices.Contains(org.AlertEmails, m.Recipient) {
		failure = a.config.Mailer.Send(ctx, mailer.Message{ID: m.ID, Date: m.CreatedAt, To: m.Recipient, Subject: m.Subject, Body: m.Body})
		a.applyResult(ctx, m, failure)
	} else {
		m.FinishedAt = new(a.db.Now())
	}

	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), recordTimeout)
	defer cancel()
	if err := a.save(ctx, m, m.Tries); err != nil && !errors.Is(err, db.ErrNotFound) {
		return err
	}
	if failure != nil && !errors.Is(failure, mailer.ErrRefused) {
		return ServerError{failure}
	}
	return nil
}

// applyResult moves a mail on by one try, in memory.
func (a *Alerter) applyResult(ctx context.Context, m *mail, failure error) {
	now := a.db.Now()
	log := a.config.Log.With("org_id", m.OrgID, "mail_id", m.ID)
	if failure == nil {
		m.FinishedAt = &now
		m.LastError = ""
		log.InfoContext(ctx, "an alert mail was sent")
		return
	}
	m.LastError = oneLine(failure.Error())
	if !errors.Is(failure, mailer.ErrRefused) {
		m.NextTryAt = now.Add(retryWait)
		return
	}
	if m.RefusedAt == nil {
		m.RefusedAt = &now
	}
	refusedFor := now.Sub(*m.RefusedAt)
	if refusedFor >= giveUpAfter {
		m.FinishedAt = &now
		log.ErrorContext(ctx, "an alert mail has been refused for a day, and is given up", "error", m.LastError)
		return
	}
	m.NextTryAt = now.Add(min(max(refusedFor, retryWait), longestWait))
	log.WarnContext(ctx, "an alert mail was refused, and will be tried again", "error", m.LastError)
}

// save stores a mail's progress if its stored number of tries is still the given one. Otherwise it returns db.ErrNotFound.
func (a *Alerter) save(ctx context.Context, m *mail, tries int) error {
	err := a.db.Write(ctx, func(tx *gorm.DB) error {
		unchanged := tx.Where("tries = ? AND finished_at IS NULL", tries)
		return db.MustAffect(unchanged.Select("next_try_at", "tries", "last_error", "refused_at", "finished_at").Updates(m))
	})
	if err != nil {
		return fmt.Errorf("storing the mail's progress: %w", err)
	}
	return nil
}

// Purge removes the finished mail that the rate limit no longer counts.
func (a *Alerter) Purge(ctx context.Context) error {
	err := a.db.Write(ctx, func(tx *gorm.DB) error {
		return tx.Delete(&mail{}, "finished_at < ?", a.db.Now().Add(-burstWindow)).Error
	})
	if err != nil {
		return fmt.Errorf("removing old alert mail: %w", err)
	}
	return nil
}
