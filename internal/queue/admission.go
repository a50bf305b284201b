package queue

import (
	"time"

	"github.com/postrider-dev/postrider/models"
)

// rateHorizon is how far ahead a rate limit hands out send times, which hides the cost of starting a workflow.
const rateHorizon = 200 * time.Millisecond

// Every failed attempt costs a workflow, a timer and a record, so a dead endpoint with a backlog could fill the workers.
// Once unhealthyAfter different deliveries have failed with no success in between, an endpoint gets at most unhealthyRate
// attempts a second while healthy endpoints have traffic. Its first success ends that.
const (
	unhealthyAfter = 100
	unhealthyRate  = 10
)

// asker is who wants to start attempts.
type asker int

const (
	// askerDispatcher claims deliveries that wait in the queue.
	askerDispatcher asker = iota
	// askerScheduled is a scheduled attempt that has no lease.
	askerScheduled
	// askerManual is a manual retry, which goes before the others.
	askerManual
)

// usage is the capacity that the leases of an endpoint, or of an organization, take up.
type usage struct {
	inFlight int
	// reserved is kept free for manual retries that wait.
	reserved int
	// filling is true while a batch workflow still starts attempts.
	filling bool
}

func (u usage) plus(lease *Lease) usage {
	if lease.Reservation {
		u.reserved += lease.Weight
	} else {
		u.inFlight += lease.Weight
	}
	u.filling = u.filling || lease.Filling
	return u
}

// seenBy is how much of the capacity is not available to who.
func (u usage) seenBy(who asker) int {
	if who == askerManual {
		return u.inFlight
	}
	return u.inFlight + u.reserved
}

// demand is a request to start attempts at one endpoint, with all that the decision depends on.
type demand struct {
	asker    asker
	attempts int
	now      time.Time

	endpoint                *models.Endpoint
	orgConcurrency          int
	endpointUsage, orgUsage usage
	// othersBusy is true if a healthy endpoint has had traffic lately.
	othersBusy bool
	// burstLimit, unless 0, is the most that the endpoint gets at a time, since it is in a burst.
	burstLimit int
}

// admission is how many attempts may start, and when.
type admission struct {
	attempts int
	// Under a rate limit the attempts start interval apart, from firstAt on. Without one, interval is 0.
	firstAt  time.Time
	interval time.Duration
	// rateLimitedFor, unless 0, is how long until the rate limit admits an attempt.
	rateLimitedFor time.Duration
}

// sendAt is the time of the attempt at index i, or nil if it may start at once.
// The time after the last admitted attempt is the endpoint's new NextSendAt.
func (a admission) sendAt(i int) *time.Time {
	if a.interval == 0 {
		return nil
	}
	return new(a.firstAt.Add(time.Duration(i) * a.interval))
}

// admit decides how many of the attempts may start. It is the only place that applies the limits, and it changes nothing.
func admit(d demand) admission {
	a := admission{attempts: min(d.attempts, d.freeCapacity())}
	if d.burstLimit > 0 {
		a.attempts = min(a.attempts, d.burstLimit)
	}
	// One batch workflow at a time, or the endpoint's capacity splinters into many small ones.
	if d.asker == askerDispatcher && d.endpointUsage.filling {
		a.attempts = 0
	}
	rate := d.rateLimit()
	if rate == 0 {
		return a
	}

	a.interval = time.Duration(float64(time.Second) / rate)
	a.firstAt = d.now
	if next := d.endpoint.NextSendAt; next != nil && next.After(d.now) {
		a.firstAt = *next
	}
	window := d.now.Add(rateHorizon).Sub(a.firstAt)
	switch {
	case window < 0:
		a.attempts = 0
		a.rateLimitedFor = -window
	case d.asker != askerManual && d.endpointUsage.reserved > 0:
		a.attempts = 0 // the next send time is kept for the manual retry that waits
	default:
		a.attempts = min(a.attempts, int(window/a.interval)+1)
	}
	return a
}

// rateLimit is in attempts a second, and 0 for none.
func (d demand) rateLimit() float64 {
	own := d.endpoint.RateLimit
	makesWay := d.othersBusy && d.endpoint.FailingDeliveries >= unhealthyAfter && d.asker != askerManual
	if makesWay && (own == 0 || own > unhealthyRate) {
		return unhealthyRate
	}
	return own
}

// freeCapacity is how many more attempts the endpoint may have in flight. An organization at its limit still gets one
// at each idle endpoint, up to a quarter more, so that its hanging endpoints do not block its healthy ones.
func (d demand) freeCapacity() int {
	endpointUsed := d.endpointUsage.seenBy(d.asker)
	orgUsed := d.orgUsage.seenBy(d.asker)
	free := min(d.endpoint.MaxConcurrency-endpointUsed, d.orgConcurrency-orgUsed)
	if free < 1 && endpointUsed == 0 && orgUsed <= d.orgConcurrency+d.orgConcurrency/4 {
		return 1
	}
	return max(free, 0)
}
