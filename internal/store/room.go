package store

import (
	"math"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/models"
)

// usage is the room that some organizations' attempts take up.
type usage struct {
	orgLimit int
	slots    map[uuid.UUID]*Slot
	// taken and wanted are by endpoint and by organization, whose id the platform chooses.
	endpoints, orgs map[uuid.UUID]load
}

type load struct {
	taken, wanted int
	filling       bool
}

func (l load) with(slot *Slot) load {
	if slot.Wanted {
		l.wanted += slot.Width
	} else {
		l.taken += slot.Width
	}
	l.filling = l.filling || slot.Filling
	return l
}

func (l load) count(manual bool) int {
	if manual {
		return l.taken
	}
	return l.taken + l.wanted
}

func slotsOf(slots *[]*Slot, orgs ...uuid.UUID) query {
	return func(db *gorm.DB) *gorm.DB { return db.Find(slots, "org_id IN ?", set(orgs)) }
}

func (s *Store) usageOf(slots []*Slot) *usage {
	u := &usage{s.config.OrgConcurrency, map[uuid.UUID]*Slot{}, map[uuid.UUID]load{}, map[uuid.UUID]load{}}
	for _, slot := range slots {
		u.add(slot)
	}
	return u
}

func (u *usage) add(slot *Slot) {
	u.slots[slot.ID] = slot
	u.endpoints[slot.EndpointID] = u.endpoints[slot.EndpointID].with(slot)
	u.orgs[slot.OrgID] = u.orgs[slot.OrgID].with(slot)
}

// room returns how many more attempts the endpoint may have in flight. An organization at its
// limit still gets one at each idle endpoint, up to a quarter more, so that its hanging
// endpoints do not silence its healthy ones.
func (u *usage) room(endpoint *models.Endpoint, manual bool) int {
	if !manual && endpoint.RateLimit > 0 && u.endpoints[endpoint.ID].wanted > 0 {
		return 0 // the rate limit's next time is kept for a manual retry too
	}
	own, org := u.endpoints[endpoint.ID].count(manual), u.orgs[endpoint.OrgID].count(manual)
	room := min(endpoint.MaxConcurrency-own, u.orgLimit-org)
	if room < 1 && own == 0 && org <= u.orgLimit+u.orgLimit/4 {
		return 1
	}
	return max(room, 0)
}

// paceHorizon is how far ahead a rate limit gives out times, which hides the cost of starting a workflow.
const paceHorizon = 200 * time.Millisecond

// pace spaces a locked endpoint's attempts evenly, by its rate limit.
type pace struct {
	endpoint  *models.Endpoint
	interval  time.Duration
	now, next time.Time
	taken     bool
}

func (s *Store) paceOf(endpoint *models.Endpoint) *pace {
	p := &pace{endpoint: endpoint, now: s.Now()}
	p.next = p.now
	if endpoint.RateLimit > 0 {
		p.interval = time.Duration(float64(time.Second) / endpoint.RateLimit)
		if endpoint.NextSendAt != nil && endpoint.NextSendAt.After(p.now) {
			p.next = *endpoint.NextSendAt
		}
	}
	return p
}

// allowance is how many attempts may be given a time now.
func (p *pace) allowance() int {
	if p.interval == 0 {
		return math.MaxInt32
	}
	if p.wait() > 0 {
		return 0
	}
	return int(-p.wait()/p.interval) + 1
}

// wait is how long until the allowance is above 0.
func (p *pace) wait() time.Duration { return p.next.Sub(p.now) - paceHorizon }

func (p *pace) take() *time.Time {
	if p.interval == 0 {
		return nil
	}
	at := p.next
	p.next, p.taken = at.Add(p.interval), true
	return &at
}

func (p *pace) save(tx *gorm.DB) error {
	if !p.taken {
		return nil
	}
	return tx.Model(p.endpoint).UpdateColumn("next_send_at", p.next).Error
}
