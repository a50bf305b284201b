package ingest

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/postrider-dev/postrider/internal/budget"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/fanout"
	"github.com/postrider-dev/postrider/internal/routing"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/models"
)

// The budgets of publishing. A weight is about one row.
const (
	// MaxDeliveries is the most deliveries that one batch may make, since all are in one transaction.
	MaxDeliveries = 250_000
	// laneWeight bounds what the requests in one lane have in memory. A request that weighs more has the lane to itself.
	laneWeight = 40_000
	laneWait   = 3 * time.Second
	// bytesPerWeight is the amount of data that costs about as much to store as a row.
	bytesPerWeight = 8 << 10
)

// lane is a budget and a group commit for requests of a similar size.
type lane struct {
	budget  *budget.Budget
	commits *db.Group[*commit]
}

func (in *Ingester) newLane() lane {
	commits := db.NewGroup(in.commitAll)
	commits.Weight = (*commit).weight
	return lane{budget: budget.New(laneWeight, laneWait), commits: commits}
}

func (in *Ingester) laneFor(weight int) lane {
	if weight > db.MaxGroupWeight {
		return in.large
	}
	return in.small
}

func weightOf(data []byte, deliveries int) int { return 1 + deliveries + len(data)/bytesPerWeight }

// reserve takes the budget for a request before its deliveries are made, counting those that a filter may yet reject.
func (in *Ingester) reserve(ctx context.Context, request Request, orgs []*models.Organization, routes *store.Routes) (release func(), err error) {
	weight, deliveries := 0, 0
	for i, event := range request.Events {
		subscribers := 0
		for _, endpoint := range routes.Endpoints[orgs[i].ID] {
			if endpoint.Enabled && routing.Subscribed(endpoint.EventTypes, event.Type) && fanout.OnChannel(endpoint, event.Channels) {
				subscribers++
			}
		}
		weight += weightOf(event.Data, subscribers)
		deliveries += subscribers
		if i > 0 && deliveries > MaxDeliveries {
			reason := fmt.Sprintf("takes the batch past %d deliveries; send the events from here on in another batch", MaxDeliveries)
			return nil, &RefusedError{Index: i, Kind: TooLarge, Reason: reason}
		}
	}
	release, err = in.laneFor(weight).budget.Acquire(ctx, int64(weight))
	if errors.Is(err, budget.ErrExhausted) {
		return nil, ErrBusy
	}
	return release, err
}
