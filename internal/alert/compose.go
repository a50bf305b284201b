package alert

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// An organization's alerts are at least shortGap apart, and longGap once it has had burst of them within burstWindow.
const (
	shortGap    = 5 * time.Minute
	longGap     = time.Hour
	burst       = 6
	burstWindow = 24 * time.Hour
)

// Unreported returns the organizations that have news which no mail tells of yet.
func (a *Alerter) Unreported(ctx context.Context) ([]uuid.UUID, error) {
	var orgs []uuid.UUID
	if err := a.db.Read(ctx).Model(&outage{}).Where("NOT reported").Distinct().Pluck("org_id", &orgs).Error; err != nil {
		return nil, fmt.Errorf("looking for unreported outages: %w", err)
	}
	return orgs, nil
}

// Compose stores one mail for each of an organization's addresses, with all its news. If it is too soon for another alert, the news waits.
func (a *Alerter) Compose(ctx context.Context, org uuid.UUID) error {
	return background.InOrg(org, a.compose(ctx, org))
}

func (a *Alerter) compose(ctx context.Context, id uuid.UUID) error {
	org, err := findOrganization(a.db.Read(ctx), id)
	if err != nil || org == nil {
		return err
	}
	allowed, err := a.mayAlert(a.db.Read(ctx), org)
	if err != nil || !allowed {
		return err
	}
	news, err := unreportedOutages(a.db.Read(ctx), id)
	if err != nil {
		return err
	}
	// The counting takes a while, so it is done before the transaction, which then checks that the news still holds.
	r, err := a.readReport(ctx, org, news)
	if err != nil {
		return err
	}
	return a.db.Write(ctx, func(tx *gorm.DB) error { return a.commit(tx, id, news, r) })
}

func unreportedOutages(reader *gorm.DB, org uuid.UUID) ([]outage, error) {
	var outages []outage
	if err := reader.Order("started_at, endpoint_id").Find(&outages, "org_id = ? AND NOT reported", org).Error; err != nil {
		return nil, fmt.Errorf("reading the unreported outages: %w", err)
	}
	return outages, nil
}

// mayAlert applies the rate limit. It also holds back an alert while every address still waits for an earlier one,
// so that the end of a long SMTP outage brings one summary and no pile of stale mail.
func (a *Alerter) mayAlert(reader *gorm.DB, org *models.Organization) (bool, error) {
	now := a.db.Now()
	var mails []mail
	recent := reader.Select("recipient", "created_at", "finished_at").Order("created_at DESC")
	if err := recent.Find(&mails, "org_id = ? AND (created_at > ? OR finished_at IS NULL)", org.ID, now.Add(-burstWindow)).Error; err != nil {
		return false, fmt.Errorf("reading the recent alerts: %w", err)
	}
	if len(mails) == 0 || len(org.AlertEmails) == 0 {
		return true, nil
	}
	waiting := map[string]bool{}
	for _, m := range mails {
		if m.FinishedAt == nil {
			waiting[m.Recipient] = true
		}
	}
	if !slices.ContainsFunc(org.AlertEmails, func(address string) bool { return !waiting[address] }) {
		return false, nil
	}
	// The mails of one alert share their time.
	alerts := slices.CompactFunc(collect.Map(mails, func(m mail) time.Time { return m.CreatedAt }), time.Time.Equal)
	gap := shortGap
	if len(alerts) >= burst {
		gap = longGap
	}
	return now.Sub(alerts[0]) >= gap, nil
}

// commit stores the mails of a report and marks its news as reported, unless another worker has been first.
func (a *Alerter) commit(tx *gorm.DB, id uuid.UUID, news []outage, r *report) error {
	org, err := lockOrganization(tx, id)
	if err != nil || org == nil {
		return err
	}
	allowed, err := a.mayAlert(tx, org)
	if err != nil || !allowed {
		return err
	}
	current, err := unreportedOutages(tx, id)
	if err != nil {
		return err
	}
	byEndpoint := collect.By(current, outageKey)
	if slices.ContainsFunc(news, func(o outage) bool { return !byEndpoint[o.EndpointID].ObservedAt.Equal(o.ObservedAt) }) {
		return nil
	}
	if err := markReported(tx, news); err != nil {
		return err
	}
	if len(r.Endpoints) == 0 {
		return nil
	}
	body, err := r.body()
	if err != nil {
		return err
	}
	now := a.db.Now()
	addresses := slices.Compact(slices.Sorted(slices.Values(org.AlertEmails)))
	return db.Insert(tx, collect.Map(addresses, func(address string) mail {
		return mail{ID: models.NewID(), OrgID: id, Recipient: address, Subject: r.subject(), Body: body, CreatedAt: now, NextTryAt: now}
	}))
}

func outageKey(o outage) uuid.UUID { return o.EndpointID }

// markReported also removes the outages that are over.
func markReported(tx *gorm.DB, news []outage) error {
	for page := range slices.Chunk(collect.Map(news, outageKey), db.PageSize) {
		if err := db.Delete[outage](tx.Where("state = ?", stateRecovered), "endpoint_id", page); err != nil {
			return err
		}
		if err := tx.Model(&outage{}).Where("endpoint_id IN ?", db.In(page)).Update("reported", true).Error; err != nil {
			return fmt.Errorf("marking outages as reported: %w", err)
		}
	}
	return nil
}
