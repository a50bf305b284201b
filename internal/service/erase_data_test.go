package service_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

const (
	personal     = "ada-lovelace"
	personalData = `{"name":"` + personal + `"}`
)

func echo(w http.ResponseWriter, request testkit.Request) {
	w.Header().Set("Location", "/"+personal)
	w.WriteHeader(http.StatusFound)
	_, _ = w.Write(request.Body)
}

// holders names each table and column in which the personal data is stored in the clear.
func (s stage) holders() []string {
	s.t.Helper()
	var found []string
	for _, table := range []string{"events", "deliveries", "attempts", "audit_entries"} {
		var rows []map[string]any
		require.NoError(s.t, s.DB.Read(s.t.Context()).Table(table).Find(&rows).Error)
		for _, row := range rows {
			for column, value := range row {
				if strings.Contains(fmt.Sprintf("%s", value), personal) {
					found = append(found, table+"."+column)
				}
			}
		}
	}
	return found
}

func TestErasingLeavesNoCopyOfTheData(t *testing.T) {
	for _, encrypted := range []bool{false, true} {
		t.Run(fmt.Sprint("encrypted=", encrypted), func(t *testing.T) {
			onStage(t, manyEndpoints, func(t *testing.T, s stage) {
				if encrypted {
					require.NoError(t, s.Store.EncryptPayloads(t.Context()))
				}
				echoing := testkit.NewReceiver(t, 200)
				echoing.Handle(echo)
				s.endpoint(testkit.NewReceiver(t, 200).URL)
				s.endpoint(echoing.URL, `"transform":"{'who': data.name}"`)
				s.endpoint(echoing.URL, `"filter":"data[data.name] == 1"`)
				s.endpoint(echoing.URL, `"transform":"data[data.name]"`)
				event := s.event(personalData)
				other := uuid.MustParse(s.Publish(`{"name":"kept"}`))
				s.Drain()
				if !encrypted {
					require.Subset(t, s.holders(), []string{"events.data", "deliveries.frame", "deliveries.last_error", "attempts.error", "attempts.response_body"})
				}

				for range 2 {
					require.NoError(t, s.Service.EraseEventData(t.Context(), s.admin, event))
				}
				story := s.story(event)
				assert.JSONEq(t, `{}`, string(story.Event.Data))
				assert.Contains(t, story.Summary, "erased at")
				require.Len(t, story.Outcomes, 4)
				for i, outcome := range story.Outcomes {
					d := s.delivery(outcome.Deliveries[0].ID)
					assert.Empty(t, d.Payload)
					require.Len(t, d.Attempts, 1)
					assert.Empty(t, d.Attempts[0].ResponseBody)
					assert.NotContains(t, d.Attempts[0].Error+d.LastError+d.Note, personal)
					assert.Equal(t, service.FixNone, outcome.Fix)
					if i == 0 {
						assert.Equal(t, service.StateDelivered, outcome.State)
					} else {
						assert.Contains(t, outcome.CauseSummary, "The data was erased at")
					}
				}
				assert.Contains(t, string(s.delivery(other).Payload), "kept")
				// The other event's redirect names the same path.
				require.NoError(t, s.Service.EraseEventData(t.Context(), s.admin, s.delivery(other).EventID))
				assert.Empty(t, s.holders())
			})
		})
	}
}

func TestAnErasedEventIsNeverSentAgain(t *testing.T) {
	onStage(t, manyEndpoints, func(t *testing.T, s stage) {
		receiver := testkit.NewReceiver(t, 200)
		endpoint := s.endpoint(receiver.URL)
		disabled := s.endpoint(receiver.URL, `"enabled":false`)
		event := s.event(personalData, `"event_id":"evt_1"`)
		id := s.outcome(event, endpoint).Deliveries[0].ID
		require.NoError(t, s.Service.EraseEventData(t.Context(), s.admin, event))
		s.Patch(disabled.String(), `{"enabled":true}`)

		_, err := s.Service.Retry(t.Context(), s.admin, id)
		requireRefused(t, err, service.CodeConflict, "erased")
		_, err = s.Service.Resend(t.Context(), s.admin, id)
		requireRefused(t, err, service.CodeConflict, "erased")
		_, err = s.Service.SendEvent(t.Context(), s.admin, event, disabled)
		requireRefused(t, err, service.CodeConflict, "erased")
		replay := s.replay(endpoint)
		assert.Equal(t, 1, replay.Erased)
		assert.Zero(t, replay.Queued)
		signalled := activities.AttemptRequest{DeliveryID: id, Manual: "signal"}
		result, err := rig.Run[activities.AttemptRequest, activities.AttemptResult](s.Rig, activities.AttemptName, signalled)
		require.NoError(t, err)
		assert.Equal(t, models.StatusCancelled, result.Status)
		assert.Equal(t, event, s.event(personalData, `"event_id":"evt_1"`), "a publisher's repeat is still one")

		s.Drain()
		assert.Empty(t, receiver.Requests())
		assert.Empty(t, s.holders())
	})
}

func TestAnAttemptInFlightStoresNoResponseAfterAnErasure(t *testing.T) {
	onStage(t, rig.Options{}, func(t *testing.T, s stage) {
		receiver := testkit.NewReceiver(t, 200)
		endpoint := s.endpoint(receiver.URL)
		event := s.event(personalData)
		receiver.Handle(func(w http.ResponseWriter, request testkit.Request) {
			assert.NoError(t, s.Service.EraseEventData(t.Context(), s.admin, event))
			echo(w, request)
		})
		s.Drain()
		outcome := s.expect(event, endpoint, service.StateCancelled, service.FixNone, "after 1 attempt")
		assert.Contains(t, s.delivery(outcome.Deliveries[0].ID).Attempts[0].Note, "not kept")
		assert.Empty(t, s.holders())
	})
}

func TestNoBodyIsStoredForAnErasedEventByThoseWhoReadItBefore(t *testing.T) {
	onStage(t, manyEndpoints, func(t *testing.T, s stage) {
		const transform = `"transform":"{'who': data.name}"`
		s.endpoint(rig.Nowhere, transform)
		for range 10 {
			d := s.Delivery(s.Publish(personalData))
			late := s.endpoint(rig.Nowhere, transform)
			steps := []func() error{
				func() error { return s.Service.EraseEventData(t.Context(), s.admin, d.EventID) },
				func() error {
					_, err := s.Service.Resend(t.Context(), s.admin, d.ID)
					return err
				},
				func() error {
					_, err := s.Service.SendEvent(t.Context(), s.admin, d.EventID, late)
					return err
				},
			}
			errs := make([]error, len(steps))
			rig.Concurrently(len(steps), func(i int) { errs[i] = steps[i]() })
			require.NoError(t, errs[0])
			for _, err := range errs[1:] {
				if err != nil {
					requireRefused(t, err, service.CodeConflict, "erased")
				}
			}
			require.ErrorIs(t, s.Store.SaveBody(t.Context(), d), store.ErrExists)
		}
		assert.Empty(t, s.holders())
		assert.Empty(t, s.Claim())
	})
}
