package service_test

import (
	"cmp"
	"net/http"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestTheFixesOfASkippedEndpointLeadToADelivery(t *testing.T) {
	onStage(t, rig.Options{}, func(t *testing.T, s stage) {
		receiver := testkit.NewReceiver(t, 200)
		endpoint := s.endpoint(receiver.URL, `"filter":"data.n > 5"`)
		bot := s.As(s.Post("tokens", `{"role":"admin","name":"deploy-bot"}`).Is(http.StatusCreated).Text("token"))
		bot.Patch(endpoint.String(), `{"enabled":false}`)
		s.Patch(endpoint.String(), `{"name":"renamed"}`)
		event := s.event(`{"n":1}`)
		s.Skip(time.Minute)
		send := func() error {
			_, err := s.Service.SendEvent(t.Context(), s.admin, event, endpoint)
			return err
		}

		s.expect(event, endpoint, service.StateSkipped, service.FixEnable, "was disabled at", "by the token deploy-bot")
		requireRefused(t, send(), service.CodeConflict, "enable it first")
		s.Patch(endpoint.String(), `{"enabled":true}`)
		assert.Equal(t, "filter", s.expect(event, endpoint, service.StateSkipped, service.FixEdit, "by the token deploy-bot").FixField)
		requireRefused(t, send(), service.CodeConflict, "filter")
		s.Patch(endpoint.String(), `{"filter":null,"channels":["eu"]}`)
		assert.Equal(t, "channels", s.outcome(event, endpoint).FixField)
		requireRefused(t, send(), service.CodeConflict, "channels")
		s.Patch(endpoint.String(), `{"channels":[]}`)
		s.expect(event, endpoint, service.StateSkipped, service.FixSend)
		require.NoError(t, send())
		requireRefused(t, send(), service.CodeConflict, "resend that")
		s.Drain()

		s.expect(event, endpoint, service.StateDelivered, service.FixNone, "delivered on request", "status 200")
		assert.Len(t, receiver.Requests(), 1)
		assert.Empty(t, s.skipped(event))
	})
}

func TestAStorySaysWhichChangeLeftAnEndpointOut(t *testing.T) {
	onStage(t, manyEndpoints, func(t *testing.T, s stage) {
		born := s.endpoint(rig.Nowhere, `"channels":["eu"]`)
		filtered := s.endpoint(rig.Nowhere)
		unsubscribed := s.endpoint(rig.Nowhere)
		s.Patch(filtered.String(), `{"filter":"false"}`)
		s.Patch(unsubscribed.String(), `{"eventTypes":["`+otherType+`"]}`)
		event := s.event(`{}`, `"channels":["us"]`)
		later := s.endpoint(rig.Nowhere)

		s.expect(event, born, service.StateSkipped, service.FixEdit, "channels (us)", "created this way")
		s.expect(event, filtered, service.StateSkipped, service.FixEdit, "did not match", "The filter was changed", "the admin token")
		s.expect(event, unsubscribed, service.StateSkipped, service.FixEdit, "did not subscribe", "The subscriptions were changed")
		s.expect(event, later, service.StateSkipped, service.FixSend, "did not exist yet")
		require.NoError(t, s.Service.DeleteEndpoint(t.Context(), s.admin, born))
		s.expect(event, born, service.StateSkipped, service.FixNone)
	})
}

func TestAStorySaysWhatADeliveryWaitsFor(t *testing.T) {
	tomorrow := `"deliver_at":"` + time.Now().Add(24*time.Hour).UTC().Format(time.RFC3339) + `"`
	for name, c := range map[string]struct {
		options               rig.Options
		endpoint, event, want string
	}{
		"its time":     {endpoint: `"ordered":false`, event: tomorrow, want: "the time that its publisher set"},
		"order":        {endpoint: `"ordered":true`, want: "waits for the earlier delivery"},
		"rate limit":   {endpoint: `"rate_limit":0.5`, want: "rate limit of 0.5 a second"},
		"capacity":     {endpoint: `"max_concurrency":1`, want: "the endpoint's limit of attempts in flight is 1"},
		"organization": {options: rig.Options{OrgConcurrency: 1}, endpoint: `"ordered":false`, want: "the organization has as many"},
	} {
		t.Run(name, func(t *testing.T) {
			onStage(t, c.options, func(_ *testing.T, s stage) {
				endpoint := s.endpoint(rig.Nowhere, c.endpoint)
				first := s.event(`{}`)
				second := s.event(`{}`, cmp.Or(c.event, `"source":"test"`))
				s.Skip(time.Second)
				s.expect(first, endpoint, service.StateWaiting, service.FixNone, "waits for a worker")
				s.Claim()
				s.expect(first, endpoint, service.StateWaiting, service.FixNone, "under way")
				s.expect(second, endpoint, service.StateWaiting, service.FixNone, c.want)
			})
		})
	}
}

func TestAStorySaysWhoCancelledADeliveryThatWasFailing(t *testing.T) {
	onStage(t, rig.Options{}, func(t *testing.T, s stage) {
		endpoint := s.endpoint(testkit.NewReceiver(t, 503).URL)
		event := s.event(`{}`)
		s.Drain()
		waiting := s.expect(event, endpoint, service.StateWaiting, service.FixRetry, "Attempt 1 failed", "503", "next retry")
		assert.Equal(t, &waiting.Deliveries[0].ID, waiting.FixDeliveryID)

		bot := s.As(s.Post("tokens", `{"role":"admin","name":"deploy-bot"}`).Is(http.StatusCreated).Text("token"))
		bot.Patch(endpoint.String(), `{"enabled":false}`)
		s.expect(event, endpoint, service.StateCancelled, service.FixEnable, "after 1 attempt")
		s.Patch(endpoint.String(), `{"enabled":true}`)
		cancelled := s.expect(event, endpoint, service.StateCancelled, service.FixResend, "was disabled at", "deploy-bot")

		again := s.resend(*cancelled.FixDeliveryID)
		bot.Post("deliveries/"+again.ID.String()+"/cancel", "").Is(http.StatusOK)
		s.expect(event, endpoint, service.StateCancelled, service.FixResend, "before any attempt", "The delivery was cancelled at", "deploy-bot")

		s.Do(http.MethodDelete, "replays/"+s.replay(endpoint).ID.String(), "")
		s.expect(event, endpoint, service.StateCancelled, service.FixResend, "The replay was stopped at")

		s.resend(again.ID)
		require.NoError(t, s.Service.DeleteEndpoint(t.Context(), s.admin, endpoint))
		s.expect(event, endpoint, service.StateCancelled, service.FixNone, "The endpoint was deleted at")
	})
}

func TestAFailingTransformIsFixedByEditingIt(t *testing.T) {
	onStage(t, oneAttempt, func(t *testing.T, s stage) {
		endpoint := s.endpoint(testkit.NewReceiver(t, 200).URL)
		s.Patch(endpoint.String(), `{"transform":"{'a': data.absent}"}`)
		event := s.event(`{}`)
		s.expect(event, endpoint, service.StateWaiting, service.FixEdit, "no body yet", "The transform was changed")
		s.Drain()
		s.expect(event, endpoint, service.StateFailed, service.FixEdit, "no retry is left", "the transform failed", "The transform was changed")
		s.Patch(endpoint.String(), `{"transform":null}`)
		s.resend(*s.expect(event, endpoint, service.StateFailed, service.FixResend).FixDeliveryID)
		s.Drain()
		s.expect(event, endpoint, service.StateDelivered, service.FixNone)
	})
}

func TestAHeldEventIsSentOnceItsTypeIsRegistered(t *testing.T) {
	onStage(t, manyEndpoints, func(t *testing.T, s stage) {
		receiver := testkit.NewReceiver(t, 200)
		first := s.endpoint(receiver.URL)
		second := s.endpoint(receiver.URL)
		publish := func(eventType string) uuid.UUID {
			return uuid.MustParse(s.Post("events", `{"event_type":"`+eventType+`","data":{}}`).Is(http.StatusAccepted).Text("event_id"))
		}
		event := publish("invoice.paid")
		story := s.story(event)
		assert.Equal(t, service.FixRegisterType, story.Fix)
		assert.Contains(t, story.Summary, "invoice.paid is not in the catalog")
		assert.Empty(t, story.Outcomes)
		_, err := s.Service.SendEvent(t.Context(), s.admin, event, first)
		requireRefused(t, err, service.CodeConflict, "register the type")

		s.Do(http.MethodPut, "event-types/invoice.paid", `{}`).Is(http.StatusOK)
		assert.Equal(t, service.FixNone, s.story(event).Fix)
		s.expect(event, first, service.StateSkipped, service.FixSend, "was held")
		_, err = s.Service.SendEvent(t.Context(), s.admin, event, first)
		require.NoError(t, err)
		s.Drain()
		assert.Empty(t, s.story(event).Summary)
		assert.Equal(t, []models.Skip{{EndpointID: second, Reason: models.SkipHeld}}, s.skipped(event))
		s.replay(second)
		s.Drain()
		s.expect(event, second, service.StateDelivered, service.FixNone, "by a replay")

		s.Do(http.MethodPut, "event-types/invoice.secret", `{"internal":true}`).Is(http.StatusOK)
		internal := publish("invoice.secret")
		assert.Contains(t, s.story(internal).Summary, "internal type")
		_, err = s.Service.SendEvent(t.Context(), s.admin, internal, first)
		requireRefused(t, err, service.CodeConflict, "sent to nobody")
	})
}

func TestNoOrganizationReachesAnothersEvent(t *testing.T) {
	onStage(t, rig.Options{}, func(t *testing.T, s stage) {
		endpoint := s.endpoint(rig.Nowhere)
		event := s.event(`{}`)
		delivery := s.outcome(event, endpoint).Deliveries[0].ID
		_, api := s.NewOrg()
		stranger := s.caller(api)
		theirs := uuid.MustParse(api.Register(rig.Nowhere).ID)

		_, err := s.Service.Story(t.Context(), stranger, event)
		requireRefused(t, err, service.CodeNotFound, "event")
		_, err = s.Service.Resend(t.Context(), stranger, delivery)
		requireRefused(t, err, service.CodeNotFound, "delivery")
		_, err = s.Service.SendEvent(t.Context(), stranger, event, theirs)
		requireRefused(t, err, service.CodeNotFound, "event")
		_, err = s.Service.SendEvent(t.Context(), s.admin, event, theirs)
		requireRefused(t, err, service.CodeNotFound, "endpoint")
		requireRefused(t, s.Service.EraseEventData(t.Context(), stranger, event), service.CodeNotFound, "event")
		assert.Len(t, s.story(event).Outcomes, 1)

		reader := s.admin
		reader.ReadOnly = true
		_, err = s.Service.Resend(t.Context(), reader, delivery)
		requireRefused(t, err, service.CodeForbidden, "read-only")
		requireRefused(t, s.Service.EraseEventData(t.Context(), reader, event), service.CodeForbidden, "read-only")
	})
}

func TestAStoryShowsAFailureThatEncryptionKeepsOffTheRecord(t *testing.T) {
	onStage(t, oneAttempt, func(t *testing.T, s stage) {
		require.NoError(t, s.Store.EncryptPayloads(t.Context()))
		endpoint := s.endpoint(rig.Nowhere, `"transform":"{'a': data[data.email]}"`)
		event := s.event(`{"email":"ada@acme.example"}`)
		id := s.expect(event, endpoint, service.StateWaiting, service.FixEdit, "ada@acme.example").Deliveries[0].ID
		assert.NotContains(t, s.delivery(id).LastError, "ada@")
		s.Drain()
		s.expect(event, endpoint, service.StateFailed, service.FixEdit, "Run again now", "ada@acme.example")
		assert.NotContains(t, s.delivery(id).LastError, "ada@")
		assert.NotContains(t, s.delivery(id).Attempts[0].Error, "ada@")
	})
}

func TestAStoryAndTheAuditLogOutliveTheirEndpoint(t *testing.T) {
	onStage(t, rig.Options{Policy: func(p *profile.Policy) { p.DisableOnGone = true }}, func(t *testing.T, s stage) {
		endpoint := s.endpoint(testkit.NewReceiver(t, http.StatusGone).URL, `"external_id":"ep_1"`)
		s.event(`{}`)
		s.Drain()
		s.Skip(time.Minute)
		event := s.event(`{}`)
		require.NoError(t, s.Service.DeleteEndpoint(t.Context(), s.admin, endpoint))

		s.expect(event, endpoint, service.StateSkipped, service.FixNone, "was deleted at", "by Postrider: ", "410")
		assert.Equal(t, "endpoint.delete", s.Get("audit?target_id=ep_1").Text("data.0.action"))
	})
}
