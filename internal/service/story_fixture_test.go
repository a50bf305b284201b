package service_test

import (
	"net/http"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestMain(m *testing.M) { testkit.Main(m) }

// oneAttempt makes a failure exhaust its delivery.
var oneAttempt = rig.Options{Policy: func(p *profile.Policy) { p.RetrySchedule = nil }}

// stage is a rig on which the admin acts in the default organization.
type stage struct {
	*rig.Rig
	t     *testing.T
	admin service.Caller
}

func onStage(t *testing.T, options rig.Options, test func(*testing.T, stage)) {
	t.Helper()
	rig.OnBothDatabases(t, options, func(t *testing.T, r *rig.Rig) { test(t, stage{Rig: r, t: t, admin: r.Service.Admin()}) })
}

func (s stage) endpoint(url string, fields ...string) uuid.UUID {
	s.t.Helper()
	return uuid.MustParse(s.Register(url, fields...).ID)
}

func (s stage) event(data string, fields ...string) uuid.UUID {
	s.t.Helper()
	return uuid.MustParse(s.Post("events", testkit.Event(data, fields...)).Is(http.StatusAccepted).Text("event_id"))
}

func (s stage) caller(api testkit.API) service.Caller {
	s.t.Helper()
	caller, err := s.Service.Authenticate(s.t.Context(), service.Credential{Value: api.Token})
	require.NoError(s.t, err)
	return caller
}

func (s stage) story(event uuid.UUID) *service.Story {
	s.t.Helper()
	story, err := s.Service.Story(s.t.Context(), s.admin, event)
	require.NoError(s.t, err)
	return story
}

func (s stage) outcome(event, endpoint uuid.UUID) service.Outcome {
	s.t.Helper()
	for _, outcome := range s.story(event).Outcomes {
		if outcome.Endpoint.ID == endpoint {
			return outcome
		}
	}
	require.FailNow(s.t, "the story leaves out the endpoint")
	return service.Outcome{}
}

// expect requires a state, a fix, and words in the outcome's sentences.
func (s stage) expect(event, endpoint uuid.UUID, state service.State, fix service.Fix, words ...string) service.Outcome {
	s.t.Helper()
	outcome := s.outcome(event, endpoint)
	require.Equal(s.t, state, outcome.State, outcome.Summary)
	require.Equal(s.t, fix, outcome.Fix, outcome.Summary)
	require.Equal(s.t, fix == service.FixEdit, outcome.FixField != "")
	for _, word := range words {
		require.Contains(s.t, outcome.Summary+" "+outcome.CauseSummary, word)
	}
	return outcome
}

func (s stage) skipped(event uuid.UUID) []models.Skip {
	s.t.Helper()
	stored, err := s.Service.Event(s.t.Context(), s.admin, event)
	require.NoError(s.t, err)
	skips, err := s.Service.Skipped(s.t.Context(), s.admin, stored)
	require.NoError(s.t, err)
	return skips
}

func (s stage) delivery(id uuid.UUID) *service.Delivery {
	s.t.Helper()
	d, err := s.Service.Delivery(s.t.Context(), s.admin, id)
	require.NoError(s.t, err)
	return d
}

func (s stage) resend(delivery uuid.UUID) *models.Delivery {
	s.t.Helper()
	d, err := s.Service.Resend(s.t.Context(), s.admin, delivery)
	require.NoError(s.t, err)
	return d
}

// replay scans all events for an endpoint, and attempts nothing.
func (s stage) replay(endpoint uuid.UUID) *service.Replay {
	s.t.Helper()
	id := uuid.MustParse(s.Post("webhooks/"+endpoint.String()+"/replay", `{"since":"2020-01-01"}`).Is(http.StatusAccepted).Text("id"))
	_, err := rig.Run[uuid.UUID, activities.ReplayProgress](s.Rig, activities.ReplayStepName, id)
	require.NoError(s.t, err)
	replay, err := s.Service.Replay(s.t.Context(), s.admin, id)
	require.NoError(s.t, err)
	return replay
}

func requireRefused(t *testing.T, err error, code service.Code, words string) {
	t.Helper()
	var refusal *service.Error
	require.ErrorAs(t, err, &refusal)
	require.Equal(t, code, refusal.Code, refusal.Detail)
	require.Contains(t, refusal.Detail, words)
}
