package store_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

const day = 24 * time.Hour

func purge(t *testing.T, r *rig.Rig) int {
	var progress activities.PurgeProgress
	for !progress.Done {
		var err error
		progress, err = rig.Run[activities.PurgeProgress, activities.PurgeProgress](r, activities.PurgeName, progress)
		require.NoError(t, err)
	}
	return progress.Events
}

func TestRetentionRemovesOnlyWhatIsOldAndFinished(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{Retention: 90 * day}, func(t *testing.T, r *rig.Rig) {
		receiver := testkit.NewReceiver(t, 500)
		r.Register(receiver.URL)
		failing, late := r.Publish(`{}`), r.Publish(`{}`)
		r.Drain()
		receiver.Answer(200)
		r.PublishMany(250)
		r.Drain()
		pending := r.Publish(`{}`)

		r.Skip(89 * day)
		r.Attempt(late)
		require.Zero(t, purge(t, r))
		r.Skip(2 * day)
		require.Equal(t, 250, purge(t, r))
		require.JSONEq(t, `["`+pending+`","`+late+`","`+failing+`"]`, r.Get("deliveries").Text("data.#.id"))
		require.Len(t, r.Get("deliveries/"+late).Get("attempts").Array(), 2)
	})
}

func TestNoRetentionKeepsAll(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	r.Publish(`{}`)
	r.Skip(3650 * day)
	require.Zero(t, purge(t, r))
	require.Len(t, r.All("events?"), 1)
}

func TestOnlyExpiredLinksAndSessionsArePurged(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		purgeAfter := func(wait time.Duration) (left []models.TokenKind) {
			r.Skip(wait)
			require.NoError(t, r.Store.PurgeSessions(t.Context()))
			require.NoError(t, r.DB.Read(t.Context()).Model(&models.Token{}).Order("kind").Pluck("kind", &left).Error)
			return left
		}
		expiry := time.Now().Add(time.Minute).UTC().Format(time.RFC3339)
		r.Post("tokens", `{"role":"publisher","expires_at":"`+expiry+`"}`).Is(201)
		r.Post("portal-links", "").Is(201)
		session, err := r.Service.OpenSession(t.Context(), r.Service.Admin())
		require.NoError(t, err)

		require.Equal(t, []models.TokenKind{models.TokenAPI, models.TokenLink, models.TokenSession}, purgeAfter(service.LinkLifetime-time.Minute))
		require.Equal(t, []models.TokenKind{models.TokenAPI, models.TokenSession}, purgeAfter(2*time.Minute))
		_, err = r.Service.Session(t.Context(), service.Credential{Value: session.Value})
		require.NoError(t, err)
		require.Equal(t, []models.TokenKind{models.TokenAPI}, purgeAfter(day), "an expired API token stays in the admin's list")
	})
}
