package service

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/models"
)

// moment words a time for a sentence. The reader's time zone is not known.
func moment(at time.Time) string { return at.UTC().Format("15:04:05 UTC on 2 Jan 2006") }

func attemptCount(d *models.Delivery) string {
	if d.AttemptCount == 1 {
		return "1 attempt"
	}
	return fmt.Sprintf("%d attempts", d.AttemptCount)
}

// eventSummary says what holds for the whole event, or returns "".
func eventSummary(past *pastEvent, hadEndpoints bool) string {
	event := past.event
	var sentences []string
	switch {
	case past.released:
		sentences = append(sentences, fmt.Sprintf("It is held, because %s was not in the catalog when it was published. The type is registered now.", event.Type))
	case event.Filtered == models.FilteredUnknown && past.typeRegistered():
		sentences = append(sentences, fmt.Sprintf("It went to nobody: %s was not in the catalog, and has since been registered as internal or for another audience.", event.Type))
	case event.Filtered == models.FilteredUnknown:
		sentences = append(sentences, fmt.Sprintf("It is held and went to nobody, because %s is not in the catalog.", event.Type))
	case event.Filtered == models.FilteredInternal:
		sentences = append(sentences, fmt.Sprintf("It went to nobody, because %s was an internal type.", event.Type))
	case event.Filtered == models.FilteredAudience:
		sentences = append(sentences, fmt.Sprintf("It went to nobody, because the organization was not in the audience of %s.", event.Type))
	case event.Test:
		sentences = append(sentences, "It is a test event, which goes to one endpoint only.")
	case !hadEndpoints:
		sentences = append(sentences, "It went to nobody, because the organization had no endpoints.")
	case event.ErasedAt == nil && past.refusal() != nil:
		sentences = append(sentences, fmt.Sprintf("It cannot be sent again, because the organization is no longer in the audience of %s.", event.Type))
	}
	if event.Filtered == models.FilteredInternal || event.Filtered == models.FilteredAudience {
		sentences = append(sentences, "That is final: if it should have gone out, change the type or the organization's audiences, and publish it under a new id.")
	}
	if event.ErasedAt != nil {
		sentences = append(sentences, fmt.Sprintf("Its data was erased at %s, so it cannot be sent again.", moment(*event.ErasedAt)))
	}
	return strings.Join(sentences, " ")
}

// deliveredSummary tells of d, which arrived. all are the event's deliveries to the same endpoint.
func deliveredSummary(d *models.Delivery, all []*models.Delivery) string {
	how := ""
	if d.ReplayID != nil {
		how = " by a replay"
	} else if d.OnRequest {
		how = " on request"
	}
	summary := fmt.Sprintf("It was delivered%s at %s", how, moment(*d.DeliveredAt))
	if d.LastStatusCode != nil {
		summary += fmt.Sprintf(", and the receiver responded with status %d", *d.LastStatusCode)
	}
	switch {
	case slices.ContainsFunc(all, unfinished):
		return summary + ". Another delivery of it is on its way."
	case d != all[len(all)-1]:
		return summary + ". A later delivery of it did not arrive."
	default:
		return summary + "."
	}
}

func waitingSummary(d *models.Delivery, endpoint *models.Endpoint, obstacle queue.Obstacle) string {
	waits := waitSentence(d, endpoint, obstacle)
	switch {
	case d.AttemptCount > 0:
		return fmt.Sprintf("Attempt %d failed: %s. %s", d.AttemptCount, d.LastError, waits)
	case d.LastError != "":
		return fmt.Sprintf("It has no body yet, because %s. %s", d.LastError, waits)
	default:
		return waits
	}
}

func waitSentence(d *models.Delivery, endpoint *models.Endpoint, obstacle queue.Obstacle) string {
	switch obstacle {
	case queue.ObstacleInFlight:
		if endpoint.IsBroker() {
			return "An attempt is under way, or waits for a worker that has " + models.SchemeOf(endpoint.URL) + " in --destinations."
		}
		return "An attempt is under way."
	case queue.ObstacleOrder:
		return fmt.Sprintf("It waits for the earlier delivery %s, since the endpoint is ordered.", d.WaitingFor)
	case queue.ObstacleTime:
		if d.Status == models.StatusFailed {
			return fmt.Sprintf("It waits for its next retry, at %s.", moment(*d.NextAttemptAt))
		}
		return fmt.Sprintf("It waits for the time that its publisher set, %s.", moment(*d.NextAttemptAt))
	case queue.ObstacleRateLimit:
		return fmt.Sprintf("It waits for the endpoint's rate limit of %g a second.", endpoint.RateLimit)
	case queue.ObstacleUnhealthy:
		return "It waits because the endpoint keeps failing, and gets fewer attempts a second until one succeeds."
	case queue.ObstacleEndpointCapacity:
		return fmt.Sprintf("It waits for capacity: the endpoint's limit of attempts in flight is %d.", endpoint.MaxConcurrency)
	case queue.ObstacleOrgCapacity:
		return "It waits for capacity: the organization has as many attempts in flight as it may."
	default:
		return fmt.Sprintf("It has been due since %s, and waits for a worker.", moment(*d.NextAttemptAt))
	}
}

func skippedSummary(event *models.Event, endpoint *models.Endpoint, reason models.SkipReason) string {
	switch reason {
	case models.SkipNotSubscribed:
		return fmt.Sprintf("The endpoint did not subscribe to %s.", event.Type)
	case models.SkipChannel:
		if len(event.Channels) == 0 {
			return "The endpoint took only certain channels, and the event has none."
		}
		return fmt.Sprintf("The endpoint took none of the event's channels (%s).", strings.Join(event.Channels, ", "))
	case models.SkipDisabled:
		return "The endpoint was disabled when the event was published."
	case models.SkipFilter:
		return "The event did not match the endpoint's filter."
	case models.SkipHeld:
		return "The event was held for its type when it was published, and has not been sent to this endpoint since."
	}
	if event.Skips.Kept() || createdAfter(endpoint, event) {
		return "The endpoint did not exist yet when the event was published."
	}
	return "An earlier release stored the event, and did not record whether the endpoint's subscriptions, channels or filter left it out."
}

// presentSetting quotes the field of an endpoint that keeps an event out, or returns "".
func presentSetting(endpoint *models.Endpoint, field string) string {
	switch field {
	case "channels":
		return fmt.Sprintf(" Its channels are now: %s.", strings.Join(endpoint.Channels, ", "))
	case "filter":
		return fmt.Sprintf(" Its filter is now: %.200s", endpoint.Filter)
	default:
		return ""
	}
}

// causeVerbs say what a change did, for the actions that do one thing.
var causeVerbs = map[models.AuditAction]string{
	models.AuditEndpointCreate:  "The endpoint was created this way",
	models.AuditEndpointDisable: "The endpoint was disabled",
	models.AuditEndpointDelete:  "The endpoint was deleted",
	models.AuditDeliveryCancel:  "The delivery was cancelled",
	models.AuditReplayStop:      "The replay was stopped",
	models.AuditEventErase:      "The data was erased",
}

// updateVerbs say what an update did, by the field that matters.
var updateVerbs = map[string]string{
	"enabled":    "The endpoint was disabled",
	"eventTypes": "The subscriptions were changed",
	"channels":   "The channels were changed",
	"filter":     "The filter was changed",
	"transform":  "The transform was changed",
}

// causeSummary words a change. field is the one that matters, if the change is an update.
func causeSummary(cause *models.AuditEntry, field string) string {
	verb := cmp.Or(causeVerbs[cause.Action], updateVerbs[field])
	summary := fmt.Sprintf("%s at %s by %s", verb, moment(cause.At), cause.Actor)
	if cause.Action == models.AuditEndpointDisable {
		return summary + ": " + disabledReason(cause) + "."
	}
	return summary + "."
}

func disabledReason(entry *models.AuditEntry) (reason string) {
	for _, change := range entry.Changes {
		if change.Field == "disabled_reason" {
			_ = json.Unmarshal(change.New, &reason) // Postrider wrote it as a string
		}
	}
	return reason
}
