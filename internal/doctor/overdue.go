package doctor

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/diagnosis"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/store"
)

// lateAfter is far longer than a healthy installation leaves any work undone.
const lateAfter = time.Minute

// workNames are for sentences.
var workNames = map[queue.WorkKind]string{
	queue.WorkQueued:       "queued deliveries",
	queue.WorkDeferred:     "deliveries whose deliver_at has come",
	queue.WorkRetry:        "retries",
	queue.WorkSyncTask:     "workflows to start or close",
	queue.WorkExpiredLease: "expired leases",
}

const workerFix = "start a worker; if one is running, fix the faults above, and read its /healthz and its log"

func checkOverdue(ctx context.Context, database *db.DB) []diagnosis.Finding {
	var findings []diagnosis.Finding
	records, err := store.Open(ctx, database, nil)
	if err == nil {
		findings, err = findOverdue(ctx, queue.New(records, 0))
	}
	if err != nil {
		return []diagnosis.Finding{{
			Check: diagnosis.Overdue, Severity: diagnosis.Fault, Message: err.Error(), Fix: "check that the database's user may read Postrider's tables",
		}}
	}
	if len(findings) == 0 {
		return []diagnosis.Finding{{Check: diagnosis.Overdue, Severity: diagnosis.OK, Message: "nothing has been due for more than a minute"}}
	}
	return findings
}

func findOverdue(ctx context.Context, q *queue.Queue) ([]diagnosis.Finding, error) {
	report, err := q.OverdueWork(ctx)
	if err != nil {
		return nil, err
	}
	var findings []diagnosis.Finding
	for _, work := range report {
		if work.Oldest < lateAfter {
			continue
		}
		finding := diagnosis.Finding{Check: diagnosis.Overdue, Severity: diagnosis.Fault, Message: describe(work), Fix: workerFix}
		if work.Kind == queue.WorkQueued {
			endpoint, served, err := q.LongestWaitingEndpoint(ctx, lateAfter)
			if err != nil {
				return nil, err
			}
			finding.Message += fmt.Sprintf(", at endpoint %s", endpoint)
			finding.Fix += "; if that endpoint is a broker's, the workers need its scheme in --destinations"
			if served {
				finding.Severity = diagnosis.Warning
				finding.Message += ", which is being sent to but has a backlog"
				finding.Fix = "check that endpoint's responses, rate_limit and max_concurrency; if those are fine, add workers or --batch-first-attempts"
			}
		}
		findings = append(findings, finding)
	}
	return findings, nil
}

func describe(work queue.OverdueWork) string {
	count := strconv.Itoa(work.Count)
	if work.Count == queue.MaxOverdueCount {
		count += " or more"
	}
	return fmt.Sprintf("%s: %s due, the oldest for %s", workNames[work.Kind], count, work.Oldest.Round(time.Second))
}
