package worker

import (
	"context"
	"log/slog"
	"time"
)

// chore is something that every worker does again and again. Each is safe beside the same in another.
type chore struct {
	what  string
	every time.Duration
	do    func(context.Context) error
}

func (w *Worker) chores() []chore {
	return []chore{
		{"releasing deliveries that have come due", time.Second, w.store.PromoteDue},
		{"freeing expired slots", time.Second, w.freeSlots},
		{"starting and closing workflows", time.Second, w.runErrands},
		{"looking up overdue deliveries", overdueAfter, w.reviveOverdue},
		{"looking up running replays", overdueAfter, w.reviveReplays},
		{"sending notices", 2 * time.Second, func(ctx context.Context) error { return w.config.Activities.SendNotices(ctx, w.config.AdminOrg) }},
		{"erasing deleted organizations", 5 * time.Second, w.eraseOrganizations},
		{"removing expired portal sessions", time.Hour, w.store.PurgeSessions},
		{"setting up Temporal", 5 * time.Minute, w.keepSetUp},
	}
}

func (w *Worker) repeat(ctx context.Context, c chore) {
	trouble := trouble{log: w.config.Log, what: c.what}
	for live := true; live; {
		err, wait := c.do(ctx), c.every
		if trouble.note(ctx, err); err != nil {
			wait = min(wait, overdueAfter)
		}
		live = pause(ctx, wait)
	}
}

func (w *Worker) eraseOrganizations(ctx context.Context) error {
	ids, err := w.store.Erasing(ctx)
	for i := 0; i < len(ids) && err == nil; i++ {
		err = w.store.Erase(ctx, ids[i])
	}
	return err
}

// trouble logs a repeating task's failures once a minute at most, so that an outage does not flood the log.
type trouble struct {
	log    *slog.Logger
	what   string
	logged time.Time
}

func (t *trouble) note(ctx context.Context, err error) {
	if err != nil && ctx.Err() == nil && time.Since(t.logged) > time.Minute {
		t.logged = time.Now()
		t.log.WarnContext(ctx, t.what+" failed and will be tried again", "error", err)
	}
}
