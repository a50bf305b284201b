package cli

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/postrider-dev/postrider/client"
)

const (
	// commitLag is how long after its creation time a delivery may first appear in a list.
	commitLag = 30 * time.Second
	// maxWatchedFinished is how many exhausted and cancelled deliveries are watched for a manual retry.
	maxWatchedFinished = 250
)

// watch finds new and changed deliveries. The API lists them by creation only, so
// each poll reads the recent ones and those that can still change, and compares.
type watch struct {
	api    *client.Client
	filter client.DeliveryFilter
	known  map[uuid.UUID]client.Delivery
	// floor is the creation time from which every delivery is read.
	floor time.Time
	// The server's clock was past newest when ours showed newestSeen. The two clocks need not agree.
	newest, newestSeen time.Time
}

// startWatch returns a watch that reports what happens from now on.
func startWatch(ctx context.Context, api *client.Client, filter client.DeliveryFilter) (*watch, error) {
	w := &watch{api: api, filter: filter}
	latest, err := w.list(ctx, time.Time{}, 1)
	if err != nil {
		return nil, err
	}
	if len(latest) > 0 {
		w.floor = latest[0].CreatedAt.Add(-commitLag)
	}
	_, err = w.poll(ctx)
	return w, err
}

// list ignores the filter's statuses, so that a delivery is seen before it comes to have one of them.
func (w *watch) list(ctx context.Context, since time.Time, limit int, statuses ...client.Status) ([]client.Delivery, error) {
	filter := w.filter
	filter.Since = since
	filter.Statuses = statuses
	return collect(w.api.Deliveries(ctx, filter), limit)
}

// willReport reports whether d is a state that the next poll will return.
func (w *watch) willReport(d client.Delivery) bool {
	before, known := w.known[d.ID]
	if known {
		return before.Status != d.Status || before.AttemptCount != d.AttemptCount
	}
	return !d.CreatedAt.Before(w.floor)
}

// poll returns what has changed since the last poll that succeeded, oldest first.
func (w *watch) poll(ctx context.Context) ([]client.Delivery, error) {
	began := time.Now()
	current, err := w.read(ctx)
	if err != nil {
		return nil, err
	}
	var changes []client.Delivery
	for _, d := range current {
		if w.willReport(d) && (len(w.filter.Statuses) == 0 || slices.Contains(w.filter.Statuses, d.Status)) {
			changes = append(changes, d)
		}
		if d.CreatedAt.After(w.newest) {
			w.newest = d.CreatedAt
			w.newestSeen = time.Now()
		}
	}
	slices.SortFunc(changes, func(a, b client.Delivery) int { return bytes.Compare(a.ID[:], b.ID[:]) })
	if floor := w.newest.Add(began.Sub(w.newestSeen) - commitLag); !w.newest.IsZero() && floor.After(w.floor) {
		w.floor = floor
	}
	w.known = current
	return changes, nil
}

func (w *watch) read(ctx context.Context) (map[uuid.UUID]client.Delivery, error) {
	ended, err := w.list(ctx, time.Time{}, maxWatchedFinished, client.StatusExhausted, client.StatusCancelled)
	if err != nil {
		return nil, err
	}
	unfinished, err := w.list(ctx, time.Time{}, 0, client.StatusPending, client.StatusFailed)
	if err != nil {
		return nil, err
	}
	recent, err := w.list(ctx, w.floor, 0)
	if err != nil {
		return nil, err
	}
	current := map[uuid.UUID]client.Delivery{}
	for _, d := range slices.Concat(ended, unfinished, recent) {
		current[d.ID] = d
	}
	// One that has left the lists has changed, unless it was delivered or merely pushed off the end.
	for id, before := range w.known {
		_, listed := current[id]
		finished := before.Status == client.StatusExhausted || before.Status == client.StatusCancelled
		pushedOff := finished && len(ended) == maxWatchedFinished && bytes.Compare(id[:], ended[maxWatchedFinished-1].ID[:]) < 0
		if listed || pushedOff || before.Status == client.StatusSuccess {
			continue
		}
		d, err := w.api.Delivery(ctx, id)
		if problem, ok := errors.AsType[*client.Problem](err); ok && problem.Code == client.CodeNotFound {
			continue // it was purged
		}
		if err != nil {
			return nil, err
		}
		current[id] = d.Delivery
	}
	return current, nil
}
