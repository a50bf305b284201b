package service_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

const otherType = "kyc.session.denied"

var manyEndpoints = rig.Options{Policy: func(p *profile.Policy) { p.MaxEndpoints = 0 }}

// settings are the test's own model of an endpoint.
type settings struct {
	subscription, channel string
	enabled               bool
	// least is the smallest n that the filter takes. With 0 there is no filter, and with -1 one that fails.
	least int
}

func randomSettings(random *rand.Rand) settings {
	return settings{
		subscription: []string{"*", "*", testkit.EventType, otherType}[random.IntN(4)],
		channel:      []string{"", "", "eu", "us"}[random.IntN(4)],
		enabled:      random.IntN(4) > 0,
		least:        random.IntN(4) - 1,
	}
}

func (s settings) json() string {
	channels := "[]"
	if s.channel != "" {
		channels = fmt.Sprintf("[%q]", s.channel)
	}
	filter := fmt.Sprintf(`"data.n >= %d"`, s.least)
	switch s.least {
	case 0:
		filter = "null"
	case -1:
		filter = `"data.absent == 1"`
	}
	return fmt.Sprintf(`"eventTypes":[%q],"channels":%s,"enabled":%t,"filter":%s`, s.subscription, channels, s.enabled, filter)
}

// reason is "" where the endpoint gets a delivery.
func (s settings) reason(channel string, n int) models.SkipReason {
	switch {
	case s.subscription == otherType:
		return models.SkipNotSubscribed
	case s.channel != "" && s.channel != channel:
		return models.SkipChannel
	case !s.enabled:
		return models.SkipDisabled
	case n < s.least:
		return models.SkipFilter
	default:
		return ""
	}
}

func TestEveryEndpointThatExistedHasEitherADeliveryOrAReason(t *testing.T) {
	onStage(t, manyEndpoints, func(t *testing.T, s stage) {
		random := rand.New(rand.NewPCG(17, 2))
		var live []uuid.UUID
		current := map[uuid.UUID]settings{}
		want := map[uuid.UUID]map[uuid.UUID]models.SkipReason{}
		for range 150 {
			switch step := random.IntN(10); {
			case len(live) == 0 || step < 2:
				chosen := randomSettings(random)
				id := s.endpoint(rig.Nowhere, chosen.json())
				live = append(live, id)
				current[id] = chosen
			case step < 5:
				id := live[random.IntN(len(live))]
				current[id] = randomSettings(random)
				s.Patch(id.String(), "{"+current[id].json()+"}")
			case step < 6:
				i := random.IntN(len(live))
				require.NoError(t, s.Service.DeleteEndpoint(t.Context(), s.admin, live[i]))
				live = append(live[:i], live[i+1:]...)
			default:
				channel := []string{"eu", "us"}[random.IntN(2)]
				n := random.IntN(3)
				event := s.event(fmt.Sprintf(`{"n":%d}`, n), fmt.Sprintf(`"channels":[%q]`, channel))
				want[event] = map[uuid.UUID]models.SkipReason{}
				for _, id := range live {
					want[event][id] = current[id].reason(channel, n)
				}
			}
		}

		seen := map[models.SkipReason]bool{}
		for event, reasons := range want {
			stored, err := s.Service.Event(t.Context(), s.admin, event)
			require.NoError(t, err)
			skips := s.skipped(event)
			got := map[uuid.UUID]models.SkipReason{}
			for _, d := range stored.Deliveries {
				got[d.EndpointID] = ""
			}
			for _, skip := range skips {
				got[skip.EndpointID] = skip.Reason
				seen[skip.Reason] = true
			}
			require.Equal(t, reasons, got)
			require.Len(t, got, len(stored.Deliveries)+len(skips), "an endpoint has both")

			told := 0
			for _, outcome := range s.story(event).Outcomes {
				reason, existed := reasons[outcome.Endpoint.ID]
				require.Equal(t, reason, outcome.Reason)
				require.Equal(t, reason != "" || !existed, outcome.State == service.StateSkipped)
				if existed {
					told++
				}
			}
			require.Len(t, reasons, told)
		}
		assert.Len(t, seen, 4, "the seed must lead to every reason")
	})
}

func TestOfAnEarlierReleasesEventOnlyWhatIsKnownIsSaid(t *testing.T) {
	onStage(t, manyEndpoints, func(t *testing.T, s stage) {
		disabled := s.endpoint(rig.Nowhere, `"enabled":false`)
		unsubscribed := s.endpoint(rig.Nowhere, `"eventTypes":["`+otherType+`"]`)
		event := s.event(`{}`)
		require.NoError(t, s.DB.Write(t.Context(), func(tx *gorm.DB) error { return tx.Exec("UPDATE events SET skips = NULL").Error }))

		assert.Equal(t, []models.Skip{{EndpointID: disabled, Reason: models.SkipDisabled}}, s.skipped(event))
		outcome := s.expect(event, unsubscribed, service.StateSkipped, service.FixEdit, "did not record")
		assert.Empty(t, outcome.Reason)
		assert.Empty(t, s.story(event).Summary)
	})
}

func TestAnEndpointForNoticesIsInNoOrdinaryEventsStory(t *testing.T) {
	onStage(t, rig.Options{}, func(t *testing.T, s stage) {
		notices := s.endpoint(rig.Nowhere, `"eventTypes":["`+models.NoticeEndpointDisabled+`"]`)
		event := s.event(`{}`)
		assert.Empty(t, s.skipped(event))
		story := s.story(event)
		assert.Empty(t, story.Outcomes)
		assert.Contains(t, story.Summary, "had no endpoints")
		_, err := s.Service.SendEvent(t.Context(), s.admin, event, notices)
		requireRefused(t, err, service.CodeConflict, "does not subscribe")
	})
}
