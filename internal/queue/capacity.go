package queue

import (
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// capacity is some locked endpoints and the leases of their organizations, for one transaction to grant more from.
type capacity struct {
	tx             *gorm.DB
	now            time.Time
	orgConcurrency int
	lastHealthy    *traffic
	throttle       Throttle

	endpoints map[uuid.UUID]*models.Endpoint
	leases    map[uuid.UUID]*Lease
	// These are two maps because the platform chooses an organization's id, which could equal an endpoint's.
	endpointUsage, orgUsage map[uuid.UUID]usage
}

// traffic is a claim for an endpoint that others make way for: a healthy one, or one in no burst.
type traffic struct {
	endpoint uuid.UUID
	at       time.Time
}

// trafficMemory is how long after such a claim they still make way.
const trafficMemory = 15 * time.Second

func (t *traffic) recent(now time.Time) bool {
	return t != nil && now.Sub(t.at) < trafficMemory
}

func (t *traffic) competesWith(endpoint *models.Endpoint, now time.Time) bool {
	return t.recent(now) && t.endpoint != endpoint.ID
}

// lockCapacity locks endpoints and reads the leases of their organizations.
func (q *Queue) lockCapacity(tx *gorm.DB, endpointIDs, orgIDs []uuid.UUID) (*capacity, error) {
	var leases []*Lease
	endpoints, err := store.LockEndpoints(tx, endpointIDs, func(tx *gorm.DB) *gorm.DB {
		return tx.Find(&leases, "org_id IN ?", db.In(orgIDs))
	})
	if err != nil {
		return nil, err
	}
	c := &capacity{
		tx: tx, now: q.db.Now(), orgConcurrency: q.orgConcurrency, lastHealthy: q.lastHealthy.Load(), endpoints: endpoints,
		leases: map[uuid.UUID]*Lease{}, endpointUsage: map[uuid.UUID]usage{}, orgUsage: map[uuid.UUID]usage{},
	}
	for _, lease := range leases {
		c.count(lease)
	}
	return c, nil
}

func (c *capacity) count(lease *Lease) {
	c.leases[lease.ID] = lease
	c.endpointUsage[lease.EndpointID] = c.endpointUsage[lease.EndpointID].plus(lease)
	c.orgUsage[lease.OrgID] = c.orgUsage[lease.OrgID].plus(lease)
}

// admit says how many of some attempts at the endpoint may start. It takes nothing.
func (c *capacity) admit(who asker, endpoint *models.Endpoint, attempts int) admission {
	return admit(demand{
		asker: who, attempts: attempts, now: c.now, endpoint: endpoint, othersBusy: c.lastHealthy.competesWith(endpoint, c.now),
		orgConcurrency: c.orgConcurrency, endpointUsage: c.endpointUsage[endpoint.ID], orgUsage: c.orgUsage[endpoint.OrgID],
		burstLimit: c.throttle.limitFor(endpoint.ID),
	})
}

func (c *capacity) newLease(id uuid.UUID, endpoint *models.Endpoint) *Lease {
	return &Lease{ID: id, EndpointID: endpoint.ID, OrgID: endpoint.OrgID, Weight: 1, ExpiresAt: c.now.Add(LeaseDuration)}
}

// grant returns a lease for each of the first deliveries that are admitted, and moves the endpoint's rate limit on.
// The caller stores the leases.
func (c *capacity) grant(who asker, endpoint *models.Endpoint, deliveries []uuid.UUID) ([]*Lease, error) {
	admitted := c.admit(who, endpoint, len(deliveries))
	leases := make([]*Lease, admitted.attempts)
	for i := range leases {
		leases[i] = c.newLease(deliveries[i], endpoint)
		leases[i].NotBefore = admitted.sendAt(i)
		c.count(leases[i])
	}
	next := admitted.sendAt(len(leases))
	if next == nil || len(leases) == 0 {
		return leases, nil
	}
	if err := c.tx.Model(endpoint).UpdateColumn("next_send_at", *next).Error; err != nil {
		return nil, fmt.Errorf("advancing the rate limit of endpoint %s: %w", endpoint.ID, err)
	}
	return leases, nil
}
