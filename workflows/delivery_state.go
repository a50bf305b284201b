package workflows

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/google/uuid"
	"go.temporal.io/sdk/workflow"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/models"
)

// The signals of a delivery.
const (
	// SignalRetry asks for one more attempt now. Its payload is a RetryRequest, anything else, or nothing.
	SignalRetry = "retry"
	// SignalTurn is the dispatcher saying that the endpoint has capacity again.
	SignalTurn = "turn"
)

// RetryRequest names a manual retry, so that the same request sent twice makes one attempt.
type RetryRequest struct {
	ID uuid.UUID `json:"id"`
}

// maxWaitingRetries is how many requests for a retry may wait and still each get an attempt.
const maxWaitingRetries = 10

// endlessRetries names the change that lets other things go before a waiting retry.
const endlessRetries = "endless-retries"

type wakeUp int

const (
	nothing wakeUp = iota
	attemptDue
	retryAsked
	cancelAsked
	historyFull
)

type delivery struct {
	DeliveryInput
	// ctx is not cancelled with the workflow, so that an attempt in flight is seen through.
	ctx                       workflow.Context
	cancelled, retries, turns workflow.ReceiveChannel
	// timer runs to NextAttemptAt, and goes on running through manual attempts.
	timer      workflow.Future
	stopTimer  workflow.CancelFunc
	queued     bool
	retryCount int
	// carried are the retries that came with the input and still wait. They go before the signals.
	carried []string
	// retried is true once this run has made a manual attempt.
	retried bool
	summary []string
	// lastFailure is the HTTP status or kind of error of the latest attempt, if that failed and this run has seen how.
	lastFailure string
}

func newDelivery(ctx workflow.Context, input DeliveryInput) *delivery {
	d := &delivery{
		DeliveryInput: input, cancelled: ctx.Done(),
		retries: workflow.GetSignalChannel(ctx, SignalRetry), turns: workflow.GetSignalChannel(ctx, SignalTurn),
	}
	d.ctx, _ = workflow.NewDisconnectedContext(ctx)
	if input.Retries != nil {
		d.carried = oneIfFlood(*input.Retries)
	}
	return d
}

// wait returns the next thing to do. A retry comes before closing, so that none is lost, but never holds up the schedule.
func (d *delivery) wait() wakeUp {
	if d.timer != nil && d.timer.IsReady() && !d.queued && !d.cancelAsked() {
		return attemptDue
	}
	if d.retryWaits() {
		return d.beforeRetry()
	}
	if d.cancelAsked() {
		return cancelAsked
	}
	if workflow.GetInfo(d.ctx).GetContinueAsNewSuggested() {
		return historyFull
	}
	woken := nothing
	selector := workflow.NewSelector(d.ctx).
		AddReceive(d.retries, func(workflow.ReceiveChannel, bool) {}).
		AddReceive(d.cancelled, func(workflow.ReceiveChannel, bool) {})
	if d.queued {
		selector.AddReceive(d.turns, func(c workflow.ReceiveChannel, _ bool) {
			c.Receive(d.ctx, nil)
			woken = attemptDue
		})
	} else {
		d.startTimer()
		if d.timer == nil {
			return attemptDue
		}
		selector.AddFuture(d.timer, func(workflow.Future) { woken = attemptDue })
	}
	selector.Select(d.ctx)
	return woken
}

func (d *delivery) retryWaits() bool { return len(d.carried) > 0 || d.retries.Len() > 0 }

// beforeRetry returns what to do while a retry waits. If the requests never pause, the schedule and the next run must
// still get their turn.
func (d *delivery) beforeRetry() wakeUp {
	next := retryAsked
	unfinished := !d.Status.Finished()
	switch {
	case !d.retried:
	case unfinished && d.cancelAsked():
		next = cancelAsked
	case unfinished && !d.queued && d.NextAttemptAt != nil && !d.NextAttemptAt.After(workflow.Now(d.ctx)):
		next = attemptDue
	case workflow.GetInfo(d.ctx).GetContinueAsNewSuggested():
		next = historyFull
	}
	// The version is asked for only where it matters, since it adds two events to the history.
	if next == retryAsked || workflow.GetVersion(d.ctx, endlessRetries, workflow.DefaultVersion, 1) == workflow.DefaultVersion {
		return retryAsked
	}
	return next
}

// handOver returns the input of the next run, with the retries that still wait.
func (d *delivery) handOver() DeliveryInput {
	next := DeliveryInput{ID: d.ID, Progress: d.Progress}
	var waiting []string
	for d.retryWaits() {
		waiting = append(waiting, d.takeRetry())
	}
	if len(waiting) > 0 {
		next.Retries = &waiting
	}
	return next
}

// oneIfFlood keeps only the newest of too many requests: one attempt serves them all.
func oneIfFlood(names []string) []string {
	if len(names) > maxWaitingRetries {
		return names[len(names)-1:]
	}
	return names
}

func (d *delivery) cancelAsked() bool {
	_, open := d.cancelled.ReceiveAsyncWithMoreFlag(nil)
	return !open
}

// startTimer starts the timer if the next attempt is still ahead. A first attempt needs none: the queue held it until it was due.
func (d *delivery) startTimer() {
	if d.timer != nil || d.Step == 0 || d.NextAttemptAt == nil || !d.NextAttemptAt.After(workflow.Now(d.ctx)) {
		return
	}
	summary := fmt.Sprintf("until attempt %d", d.Step+1)
	if d.lastFailure != "" {
		summary += ", after " + d.lastFailure
	}
	var timing workflow.Context
	timing, d.stopTimer = workflow.WithCancel(d.ctx)
	d.timer = workflow.NewTimerWithOptions(timing, d.NextAttemptAt.Sub(workflow.Now(d.ctx)), workflow.TimerOptions{Summary: summary})
}

// takeRetry returns the name of the oldest request for a retry.
func (d *delivery) takeRetry() string {
	if len(d.carried) > 0 {
		name := d.carried[0]
		d.carried = d.carried[1:]
		return name
	}
	if d.retries.Len() > maxWaitingRetries {
		return d.takeFlood()
	}
	if id := d.receiveRetry(); id != uuid.Nil {
		return id.String()
	}
	return d.newRetryName()
}

// takeFlood takes all the requests that wait, and returns the name of one attempt that serves them all.
func (d *delivery) takeFlood() string {
	audited := true
	for d.retries.Len() > 0 {
		id := d.receiveRetry()
		audited = audited && models.IsAuditedRetry(id.String())
	}
	name := d.newRetryName()
	if audited {
		return models.AuditedRetryID(uuid.NewSHA1(uuid.Nil, []byte(name))).String()
	}
	return name
}

// receiveRetry takes the oldest signal, and returns its id, which is nil if it has none.
func (d *delivery) receiveRetry() uuid.UUID {
	var payload json.RawMessage
	d.retries.ReceiveAsync(&payload)
	var request RetryRequest
	if err := json.Unmarshal(payload, &request); err != nil {
		return uuid.Nil
	}
	return request.ID
}

func (d *delivery) newRetryName() string {
	d.retryCount++
	return fmt.Sprintf("%s-%d", workflow.GetInfo(d.ctx).OriginalRunID, d.retryCount)
}

// attempt makes the scheduled attempt that is due or, given a request's name, a manual one.
func (d *delivery) attempt(manual string) error {
	name := fmt.Sprintf("attempt %d", d.Step+1)
	if manual != "" {
		name = "manual attempt"
		d.retried = true
	}
	request := activities.AttemptRequest{DeliveryID: d.ID, Step: d.Step, Manual: manual}
	run := runAttempt
	if manual == "" && d.Step == 0 {
		run = runFirstAttempt
	}
	result, err := run(d.ctx, name, request)
	if err == nil && result.Unrecorded {
		result.Progress, err = call[activities.Made, activities.Progress](d.ctx, activities.RecordName, *result.Made)
	}
	if err != nil {
		return err
	}
	switch {
	case result.Made != nil:
		d.summary = append(d.summary, fmt.Sprintf("- %s: %s", name, result.Made))
		d.lastFailure = result.Made.Failure()
	case result.Step != d.Step:
		d.lastFailure = "" // the attempt was on record already
	}
	if manual == "" {
		d.queued = result.Queued
	}
	return d.follow(result.Progress)
}

func (d *delivery) cancel() error {
	progress, err := call[uuid.UUID, activities.Progress](d.ctx, activities.CancelName, d.ID)
	if err != nil {
		return err
	}
	return d.follow(progress)
}

// follow takes over the record's progress, and shows it in the Web UI.
func (d *delivery) follow(progress activities.Progress) error {
	before := d.Progress
	d.Progress = progress
	if progress.Step != before.Step || progress.Status.Finished() {
		if d.timer != nil {
			d.stopTimer()
		}
		d.timer = nil
		d.queued = false
	}
	details := "**" + string(d.Status) + "**"
	if d.queued {
		details += ", waiting for capacity at the endpoint"
	}
	workflow.SetCurrentDetails(d.ctx, details+"\n\n"+strings.Join(d.summary, "\n"))

	// An upsert costs a write to visibility, and would fail where the attributes are not registered.
	attributes := workflow.GetTypedSearchAttributes(d.ctx)
	shown, _ := attributes.GetKeyword(StatusKey)
	plain := shown == "" && (d.Status == models.StatusSuccess || d.Status == models.StatusPending)
	if plain || shown == string(d.Status) || !attributes.ContainsKey(OrgKey) {
		return nil
	}
	return workflow.UpsertTypedSearchAttributes(d.ctx, StatusKey.ValueSet(string(d.Status)))
}
