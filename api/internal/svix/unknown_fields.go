package svix

import (
	"errors"
	"strings"

	"github.com/postrider-dev/postrider/api/internal/rest"
	"github.com/postrider-dev/postrider/internal/service"
)

// maxIgnoredFields bounds the work that one body causes.
const maxIgnoredFields = 100

// lookalikes has, by their stems, the names that a body's sender would expect to have an effect, and advice for each.
// Routes whose every field has an effect need none: they refuse all unknown fields, with Done.
type lookalikes map[string]string

var (
	endpointLookalikes = lookalikes{}.
				spelling("url", "description", "uid", "metadata", "eventTypes", "filterTypes", "channels").
				spelling("throttleRate", "rateLimit", "headers", "secret", "format", "disabled").
				meaning("uid", "external_id").
				meaning("eventTypes", "events", "types", "subscriptions", "topics").
				meaning("disabled", "disable", "isDisabled", "enable", "enabled", "isEnabled", "active", "isActive", "paused").
				meaning("throttleRate", "throttle", "rate").
				meaning("secret", "signing_secret", "signing_key", "key").
				meaning("headers", "customHeaders").
				advising("set it at /notifications/webhooks",
			"asymmetric", "auth", "filter", "max_concurrency", "ordered", "transform", "transformation")

	messageLookalikes = lookalikes{}.
				spelling("eventType", "eventId", "payload", "channels", "tags", "deliverAt", "application").
				spelling("payloadRetentionPeriod", "payloadRetentionHours", "transformationsParams").
				meaning("eventId", "external_id", "idempotency_key").
				meaning("payload", "data").
				meaning("deliverAt", "delay", "sendAt", "scheduledAt").
				meaning("payloadRetentionPeriod", "retention").
				advising("publish at /notifications/events to set it", "entity_id", "ordering_key").
				advising("choose endpoints with channels", "endpoint", "endpoint_id")

	appLookalikes = lookalikes{}.
			spelling("name", "uid", "metadata").
			meaning("uid", "external_id").
			advising("set throttleRate on the application's endpoints", "throttleRate", "rateLimit").
			advising("set it at /notifications/orgs", "audiences", "alert_emails")

	accessLookalikes = lookalikes{}.
				spelling("application", "capabilities", "expiry", "readOnly", "sessionId").
				meaning("capabilities", "capability").
				meaning("readOnly", "isReadOnly").
				meaning("expiry", "expires_in", "expires_at", "ttl")

	eventTypeLookalikes = lookalikes{}.
				spelling("groupName", "schemas", "archived", "deprecated").
				meaning("archived", "archive", "isArchived", "retired").
				advising("give the type an audience at /notifications/event-types", "featureFlags", "audience", "internal")
)

var separators = strings.NewReplacer("_", "", "-", "")

// stem returns a name without its case, its separators and a plural.
func stem(name string) string {
	return strings.TrimSuffix(separators.Replace(strings.ToLower(name)), "s")
}

// spelling adds other spellings of a route's own fields.
func (l lookalikes) spelling(fields ...string) lookalikes {
	for _, field := range fields {
		l.meaning(field, field)
	}
	return l
}

// meaning adds names that are sent in place of a field.
func (l lookalikes) meaning(field string, names ...string) lookalikes {
	return l.advising("did you mean "+field+"?", names...)
}

func (l lookalikes) advising(advice string, names ...string) lookalikes {
	for _, name := range names {
		l[stem(name)] = advice
	}
	return l
}

// done is f.Done, except that it ignores unknown fields that are no lookalikes.
func (l lookalikes) done(f *rest.Fields) error {
	if err := f.Err(); err != nil {
		return err
	}
	var ignored []string
	for {
		err := f.Done(ignored...)
		unknown, found := errors.AsType[*service.Error](err)
		if !found || len(ignored) == maxIgnoredFields {
			return err
		}
		if advice, alike := l[stem(unknown.Field)]; alike {
			return &service.Error{Code: service.CodeUnknownField, Field: unknown.Field, Detail: "is not a known field; " + advice}
		}
		ignored = append(ignored, unknown.Field)
	}
}
