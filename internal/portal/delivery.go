package portal

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/models"
)

type deliveryData struct {
	*service.Delivery
	Path string
	// Endpoint is nil if it was deleted.
	Endpoint *service.Endpoint
	// Event has no data. It is nil if it has just been purged.
	Event *models.Event
	// Timeline holds the attempts, newest first.
	Timeline []models.Attempt
	Advice   string
	// Retrying is set after a manual retry was requested, until its attempt is recorded.
	Retrying bool
	// Allowed is the number of attempts in the schedule.
	Allowed int
	// Workflow is the delivery's page in the Temporal Web UI, for those who may use that.
	Workflow string
}

// CanRetry reports whether the service would accept a retry.
func (d deliveryData) CanRetry() bool {
	return d.Status.Retryable() && d.canSend()
}

// CanResend reports whether to offer a resend. While attempts are scheduled, a retry does the job without a duplicate.
func (d deliveryData) CanResend() bool { return d.Status.Finished() && d.canSend() }

func (d deliveryData) canSend() bool { return !d.Erased && d.Endpoint != nil && d.Endpoint.Enabled }

func (v *visit) deliveryPage() error {
	d, err := v.service.Delivery(v.ctx, v.caller, v.id())
	if err != nil {
		return fmt.Errorf("reading the delivery: %w", err)
	}
	data := deliveryData{
		Delivery: d,
		Path:     v.path("deliveries", d.ID.String()),
		Timeline: slices.Clone(d.Attempts),
		Advice:   advice(d.LastStatusCode),
		Allowed:  len(v.service.Profile().Policy.RetrySchedule) + 1,
	}
	slices.Reverse(data.Timeline)
	for i, attempt := range data.Timeline {
		if strings.HasSuffix(attempt.Error, statusLine(attempt.StatusCode)) {
			data.Timeline[i].Error = "" // It would only repeat the attempt's heading.
		}
	}
	data.Endpoint, err = v.service.Endpoint(v.ctx, v.caller, d.EndpointID)
	if err != nil && !hasCode(err, service.CodeNotFound) {
		return fmt.Errorf("reading the endpoint: %w", err)
	}
	events, err := v.service.EventsOf(v.ctx, v.caller, []models.Delivery{d.Delivery})
	if err != nil {
		return fmt.Errorf("reading the delivery's event: %w", err)
	}
	data.Event = events[d.EventSeq]
	data.Retrying = data.CanRetry() && v.query("retried") == strconv.Itoa(d.AttemptCount)
	if ui := v.config.TemporalUI; ui != nil && v.checkWebUIAccess() == nil {
		data.Workflow = ui.JoinPath("namespaces", v.config.Namespace, "workflows", d.WorkflowID()).String()
	}
	return render(v, "delivery", data)
}

// downloadPayload sends the exact bytes that were signed. The page shows them indented.
func (v *visit) downloadPayload() error {
	d, err := v.service.Delivery(v.ctx, v.caller, v.id())
	if err != nil {
		return fmt.Errorf("reading the delivery: %w", err)
	}
	v.attach(d.ID.String()+".json", "application/json")
	v.send(d.Payload)
	return nil
}

func (v *visit) retryDelivery() error {
	before, err := v.service.Retry(v.ctx, v.caller, v.id())
	if err != nil {
		return fmt.Errorf("retrying the delivery: %w", err)
	}
	return v.redirect(v.ownPath("deliveries", before.ID.String()) + "?retried=" + strconv.Itoa(before.AttemptCount))
}

func (v *visit) resendDelivery() error {
	created, err := v.service.Resend(v.ctx, v.caller, v.id())
	if err != nil {
		return fmt.Errorf("resending the delivery: %w", err)
	}
	return v.finish(doneResent, "deliveries", created.ID.String())
}

func (v *visit) cancelDelivery() error {
	if _, err := v.service.Cancel(v.ctx, v.caller, v.id()); err != nil {
		return fmt.Errorf("cancelling the delivery: %w", err)
	}
	return v.redirect(v.ownPath("deliveries", v.id().String()))
}
