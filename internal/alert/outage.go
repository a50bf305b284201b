package alert

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/background"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/models"
)

// failingAfter is how long an endpoint must have had nothing but failures for its organization to be told.
const failingAfter = time.Hour

// state is where an outage stands.
type state string

const (
	stateDisabled  state = "disabled"
	stateFailing   state = "failing"
	stateRecovered state = "recovered"
)

// outage is an endpoint's trouble, from when it is worth an alert until its end has been reported.
type outage struct {
	EndpointID uuid.UUID `gorm:"primaryKey"`
	OrgID      uuid.UUID
	State      state
	// StartedAt is the first failure, and ObservedAt is when State was last set.
	StartedAt  time.Time
	ObservedAt time.Time
	// Reported is true once a mail tells of State.
	Reported bool
}

func (outage) TableName() string { return "alert_outages" }

// change is an endpoint whose outage is to be opened, or to get another state.
type change struct {
	EndpointID, OrgID uuid.UUID
	FailingSince      *time.Time
	UpdatedAt         time.Time
	State             state `gorm:"-"`
}

// reasonsOfUsers are the reasons that an endpoint has when a user disabled it, in this release and the first.
var reasonsOfUsers = []string{"", models.DisabledOnRequest, "it was switched off"}

// findChanges compares the endpoints' health with their outages, in one organization or, if org is nil, in all.
// It finds what was already so at the time asOf.
func findChanges(reader *gorm.DB, org *uuid.UUID, asOf time.Time) ([]change, error) {
	endpoints := func(outageJoin string) *gorm.DB {
		query := reader.Table("endpoints e").Select("e.id AS endpoint_id, e.org_id, e.failing_since, e.updated_at").
			Joins(outageJoin + " alert_outages o ON o.endpoint_id = e.id").Where("e.deleted_at IS NULL AND NOT e.hidden")
		if org == nil {
			return query
		}
		return query.Where("e.org_id = ?", *org)
	}
	// The same state is news again after a fresh run of failures, as when the endpoint was enabled in between.
	entering := func(s state) *gorm.DB {
		return endpoints("LEFT JOIN").Where("o.state IS NULL OR o.state <> ? OR e.failing_since > o.observed_at", s).
			Where("(SELECT alert_emails FROM organizations WHERE id = e.org_id AND NOT erasing) IS NOT NULL")
	}
	queries := map[state]*gorm.DB{
		stateFailing:  entering(stateFailing).Where("e.enabled AND e.failing_since <= ?", asOf.Add(-failingAfter)),
		stateDisabled: entering(stateDisabled).Where("NOT e.enabled AND e.disabled_reason NOT IN ? AND e.updated_at <= ?", reasonsOfUsers, asOf),
		// Enabling an endpoint also clears failing_since, so it takes a success to have recovered. The IN starts the search from the outages.
		stateRecovered: endpoints("JOIN").Where("e.id IN (SELECT endpoint_id FROM alert_outages)").
			Where("o.state <> ? AND e.enabled AND e.failing_since IS NULL", stateRecovered).
			Where("(SELECT success FROM attempts WHERE endpoint_id = o.endpoint_id ORDER BY attempted_at DESC LIMIT 1)"),
	}
	// An endpoint that changes between two queries is found twice. The map keeps one, and the next round corrects it.
	changes := map[uuid.UUID]change{}
	for s, query := range queries {
		var found []change
		if err := query.Find(&found).Error; err != nil {
			return nil, fmt.Errorf("looking for %s endpoints: %w", s, err)
		}
		for _, c := range found {
			c.State = s
			changes[c.EndpointID] = c
		}
	}
	return slices.Collect(maps.Values(changes)), nil
}

// Observe notes which endpoints have failed for an hour, have been disabled by Postrider, or have recovered.
func (a *Alerter) Observe(ctx context.Context) error {
	changes, err := findChanges(a.db.Read(ctx), nil, a.db.Now())
	if err != nil {
		return err
	}
	orgs := map[uuid.UUID]bool{}
	for _, c := range changes {
		orgs[c.OrgID] = true
	}
	for org := range orgs {
		err := a.db.Write(ctx, func(tx *gorm.DB) error { return a.observeOrganization(tx, org) })
		if err != nil {
			return fmt.Errorf("noting the outages of organization %s: %w", org, err)
		}
		background.Advance(ctx)
	}
	return nil
}

func (a *Alerter) observeOrganization(tx *gorm.DB, id uuid.UUID) error {
	org, err := lockOrganization(tx, id)
	if err != nil || org == nil {
		return err
	}
	now := a.db.Now()
	changes, err := findChanges(tx, &id, now) // again, since another worker may have been first
	if err != nil {
		return err
	}
	outages := make([]outage, len(changes))
	for i, c := range changes {
		outages[i] = outage{EndpointID: c.EndpointID, OrgID: id, State: c.State, StartedAt: c.UpdatedAt, ObservedAt: now}
		if c.FailingSince != nil {
			outages[i].StartedAt = *c.FailingSince
		}
	}
	// An outage that exists keeps its start.
	return db.Upsert(tx, outages, "endpoint_id", "state", "observed_at", "reported")
}
