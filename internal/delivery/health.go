package delivery

import (
	"fmt"
	"time"

	"github.com/postrider-dev/postrider/models"
)

// observeHealth counts an attempt toward its endpoint's health, given its delivery before and after it.
func observeHealth(endpoint *models.Endpoint, attempt *models.Attempt, before, after *models.Delivery) {
	endpoint.Observe(attempt, before.LastAttemptAt)
	exhaustedNow := after.Status == models.StatusExhausted && !before.Status.Finished()
	// An endpoint for notices raises no notice, so they cannot loop.
	if exhaustedNow && !endpoint.Hidden {
		endpoint.UnreportedExhausted++
		endpoint.LastExhaustedID = &after.ID
	}
}

// disableReason says why the policy disables the endpoint after an attempt at url, or returns "".
func (e *Executor) disableReason(endpoint *models.Endpoint, attempt *Attempt, url string) string {
	if !endpoint.Enabled {
		return ""
	}
	// What an old URL said is not held against a new one.
	if e.config.Policy.DisableOnGone {
		if reason := e.config.Destinations.For(url).Gone(attempt.Result); reason != "" && url == e.currentURL(endpoint) {
			return reason
		}
	}
	if endpoint.Dead(attempt.At, e.config.Policy.DisableAfter) {
		return fmt.Sprintf("every attempt has failed since %s, over %d deliveries",
			endpoint.FailingSince.UTC().Format(time.RFC3339), endpoint.FailingDeliveries)
	}
	return ""
}

// currentURL decrypts the URL of an endpoint that was read for recording, which few attempts need.
// It returns "" if that fails, since the attempt must be recorded all the same.
func (e *Executor) currentURL(endpoint *models.Endpoint) string {
	if err := e.store.Unseal(endpoint); err != nil {
		e.config.Log.Warn("an attempt is recorded without its endpoint's URL", "endpoint_id", endpoint.ID, "org_id", endpoint.OrgID, "error", err)
	}
	return endpoint.URL
}

func disable(endpoint *models.Endpoint, reason string, now time.Time) {
	endpoint.Enabled = false
	endpoint.DisabledReason = reason
	endpoint.UpdatedAt = now
	endpoint.UnreportedDisable = !endpoint.Hidden
}
