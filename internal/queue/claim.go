package queue

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// A batch workflow is worth starting from minBatchSize deliveries on.
const (
	minBatchSize = 8
	maxBatchSize = 512
)

// skipLockedFor is how long claims pass over locked endpoints once a lock has been found stuck. At other times they
// wait, since a busy endpoint is locked most of the time and would rarely be served.
const skipLockedFor = 10 * time.Second

// ClaimRequest asks for the next deliveries to hand to Temporal.
type ClaimRequest struct {
	// After is the endpoint at which the round of all endpoints stands.
	After uuid.UUID
	// Limit is how many workflows the caller can start now.
	Limit int
	// Batch lets a backlog of first attempts share a batch workflow.
	Batch bool
	// Throttle names the endpoints that get less than their share.
	Throttle Throttle
}

// Claim is deliveries that now have leases. A lease that is neither used nor renewed comes back through ExpiredLeases.
type Claim struct {
	// Grants are the deliveries that each get a workflow of their own.
	Grants []Grant
	// BatchID, unless nil, names the batch workflow that gets the rest. BatchLeases finds them.
	BatchID *uuid.UUID
	// Next is the following request's After. It is zero when the round is complete.
	Next uuid.UUID
	// More is true if deliveries may have been left waiting.
	More bool
	// RateLimitedFor, unless 0, is how soon a rate limit will admit more.
	RateLimitedFor time.Duration
}

// Grant is a delivery with the lease for its due attempt.
type Grant struct {
	// Delivery has its ids, event type, status and schedule, and no more.
	Delivery *models.Delivery
	Lease    *Lease
	// Resume is true if the delivery may have a workflow already.
	Resume bool
}

// Claim gives leases to waiting deliveries, endpoint after endpoint, as far as their limits allow.
func (q *Queue) Claim(ctx context.Context, request ClaimRequest) (Claim, error) {
	next, rest, err := q.nextEndpoints(ctx, request)
	if err != nil || len(next) == 0 {
		return rest, err
	}
	c, err := q.claimFor(ctx, next, request, rest)
	if db.LockTimedOut(err) {
		q.skipLockedUntil.Store(time.Now().Add(skipLockedFor).UnixNano())
		c, err = q.claimFor(ctx, next, request, rest)
	}
	if err != nil {
		return Claim{}, fmt.Errorf("claiming deliveries: %w", err)
	}
	for _, lease := range c.newLeases {
		if c.endpoints[lease.EndpointID].FailingSince == nil {
			q.lastHealthy.Store(&traffic{endpoint: lease.EndpointID, at: c.now})
			break
		}
	}
	q.bursts.noteLeases(c.newLeases, c.now)
	byID := collect.By(c.deliveries, store.DeliveryID)
	for i, grant := range c.claim.Grants {
		c.claim.Grants[i].Delivery = byID[grant.Lease.ID]
	}
	return c.claim, nil
}

// claimFor runs the transaction of a claim.
func (q *Queue) claimFor(ctx context.Context, endpoints []waitingEndpoint, request ClaimRequest, rest Claim) (*claimer, error) {
	endpointIDs := collect.Map(endpoints, func(e waitingEndpoint) uuid.UUID { return e.ID })
	orgIDs := collect.Map(endpoints, func(e waitingEndpoint) uuid.UUID { return e.OrgID })
	var c *claimer
	err := q.db.WritePipelined(ctx, db.Asynchronous, func(tx *gorm.DB) error {
		err := q.db.LimitLockWait(tx)
		if err != nil {
			return err
		}
		wanted := endpointIDs
		if time.Now().UnixNano() < q.skipLockedUntil.Load() {
			wanted, err = store.LockFreeEndpoints(tx, endpointIDs)
			if err != nil {
				return err
			}
		}
		locked, err := q.lockCapacity(tx, wanted, orgIDs)
		if err != nil {
			return err
		}
		locked.throttle = request.Throttle
		c = &claimer{capacity: locked, request: request, share: max(request.Limit/len(endpoints), 1), claim: rest}
		return c.run(endpointIDs)
	})
	return c, err
}

// claimer is the transaction of one claim.
type claimer struct {
	*capacity
	request ClaimRequest
	// share is how many workflows each endpoint may get.
	share int

	claim     Claim
	newLeases []*Lease
	leased    []entry
	// deliveries are those of the grants. They are filled in when the transaction ends.
	deliveries []*models.Delivery
}

func (c *claimer) run(endpointIDs []uuid.UUID) error {
	heads := c.chooseHeads(endpointIDs)
	if err := c.readHeads(heads); err != nil {
		return err
	}
	var read, batchable int
	for _, h := range heads {
		read += len(h.entries)
		batchable += len(h.batchable())
		c.claim.More = c.claim.More || h.hasMore()
	}
	for _, h := range heads {
		h.mayBatch = h.mayBatch && batchable >= minBatchSize
		single := h.unbatchable()
		if err := c.grantEach(h.endpoint, single[:min(len(single), c.share)]); err != nil {
			return err
		}
		c.grantBatch(h.endpoint, h.batchable())
	}
	c.claim.More = c.claim.More || len(c.leased) < read
	return c.save()
}

// chooseHeads says how much of each endpoint's queue is worth reading. It leaves out the endpoints that admit nothing.
func (c *claimer) chooseHeads(endpointIDs []uuid.UUID) []*head {
	var heads []*head
	for i, id := range endpointIDs {
		if !c.request.Batch && len(heads)*c.share >= c.request.Limit {
			c.claim.Next = endpointIDs[i-1]
			break
		}
		endpoint := c.endpoints[id]
		if endpoint == nil {
			c.claim.More = true // it is locked by another transaction, or was erased meanwhile
			continue
		}
		admitted := c.admit(askerDispatcher, endpoint, c.share)
		c.noteRateLimit(admitted.rateLimitedFor)
		if admitted.attempts == 0 {
			c.claim.More = true
			continue
		}
		h := &head{endpoint: endpoint, limit: admitted.attempts, mayBatch: c.request.Batch && admitted.interval == 0}
		if h.mayBatch {
			h.limit = max(h.limit, maxBatchSize/len(endpointIDs))
		}
		heads = append(heads, h)
	}
	return heads
}

func (c *claimer) noteRateLimit(wait time.Duration) {
	if wait > 0 && (c.claim.RateLimitedFor == 0 || wait < c.claim.RateLimitedFor) {
		c.claim.RateLimitedFor = wait
	}
}

// grantEach gives a lease of its own to each entry that is admitted.
func (c *claimer) grantEach(endpoint *models.Endpoint, entries []entry) error {
	leases, err := c.grant(askerDispatcher, endpoint, collect.Map(entries, func(e entry) uuid.UUID { return e.DeliveryID }))
	if err != nil {
		return err
	}
	for i, lease := range leases {
		c.cover(lease, entries[i])
		c.claim.Grants = append(c.claim.Grants, Grant{Lease: lease, Resume: entries[i].Resume})
	}
	return nil
}

// grantBatch gives all the entries one lease, whose weight is the number of attempts that is admitted.
func (c *claimer) grantBatch(endpoint *models.Endpoint, entries []entry) {
	admitted := c.admit(askerDispatcher, endpoint, len(entries))
	if admitted.attempts == 0 {
		return
	}
	if c.claim.BatchID == nil {
		c.claim.BatchID = new(models.NewID())
	}
	lease := c.newLease(models.NewID(), endpoint)
	lease.Weight = admitted.attempts
	lease.BatchID = c.claim.BatchID
	lease.Filling = true
	c.count(lease)
	c.cover(lease, entries...)
}

func (c *claimer) cover(lease *Lease, entries ...entry) {
	c.newLeases = append(c.newLeases, lease)
	for _, e := range entries {
		e.LeaseID = &lease.ID
		c.leased = append(c.leased, e)
	}
}

func (c *claimer) save() error {
	if len(c.claim.Grants) > 0 {
		ids := collect.Map(c.claim.Grants, func(g Grant) uuid.UUID { return g.Lease.ID })
		err := db.FetchLater(c.tx, func(tx *gorm.DB) *gorm.DB {
			return tx.Select("id", "org_id", "endpoint_id", "event_id", "event_external_id", "event_type", "status", "step", "next_attempt_at").Find(&c.deliveries, "id IN ?", db.In(ids))
		})
		if err != nil {
			return fmt.Errorf("reading the claimed deliveries: %w", err)
		}
	}
	if err := db.Insert(c.tx, c.newLeases); err != nil {
		return err
	}
	return db.Upsert(c.tx, c.leased, "delivery_id", "slot_id")
}
