package overload

import (
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

// failUpToTheLimit stops the clock, and uses up the failures that this address may have.
func failUpToTheLimit(r *rig.Rig, token string) {
	r.Skip(0)
	for range 100 {
		r.As(token).Do(http.MethodGet, "webhooks", "").Is(http.StatusUnauthorized)
	}
}

func TestFailedAuthenticationsNeverLockOutGoodOnes(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		org, unused := r.NewOrg()
		revoked := r.Post("tokens", `{"role":"admin"}`)
		failUpToTheLimit(r, service.NewToken())

		refused := r.As(service.NewToken()).Do(http.MethodGet, "webhooks", "")
		refused.Refuses(http.StatusTooManyRequests, "not valid")
		require.Equal(t, "1", refused.Header.Get("Retry-After"))
		visitor := visitPortal(t, r, nil)
		visitor.signIn("wrong").requireRefused(t, http.StatusTooManyRequests)
		visitor.open("/portal/enter?link=prl_wrong", nil).requireRefused(t, http.StatusTooManyRequests)

		unused.Get("webhooks")
		r.As(r.Post("tokens", `{"role":"publisher"}`).Text("token")).Publish(`{}`, `"org_id":"`+org+`"`)
		link := strings.TrimPrefix(unused.Post("portal-links", "").Text("url"), r.Service.PublicURL())
		require.Equal(t, http.StatusOK, visitor.open(link, nil).status)
		require.Equal(t, http.StatusOK, visitor.open("/portal/orgs/"+org+"/endpoints", nil).status)

		r.As(revoked.Text("token")).Get("orgs")
		r.Do(http.MethodDelete, "tokens/"+revoked.Text("id"), "").Is(http.StatusNoContent)
		r.As(revoked.Text("token")).Do(http.MethodGet, "orgs", "").Is(http.StatusTooManyRequests)

		r.Skip(time.Second)
		r.As("wrong").Do(http.MethodGet, "webhooks", "").Is(http.StatusUnauthorized)
	})
}

func TestPastTheLimitAWrongTokenIsNotLookedUp(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	var queries, lookups atomic.Int32
	require.NoError(t, r.DB.Read(t.Context()).Callback().Query().After("gorm:query").Register("count", func(query *gorm.DB) {
		queries.Add(1)
		if strings.Contains(query.Statement.SQL.String(), "hash IN") {
			lookups.Add(1)
		}
	}))
	wrong := service.NewToken()
	failUpToTheLimit(r, wrong)
	require.EqualValues(t, 100, lookups.Load())

	before := queries.Load()
	for _, token := range []string{wrong, "not ours"} {
		r.As(token).Do(http.MethodGet, "webhooks", "").Is(http.StatusTooManyRequests)
	}
	require.Equal(t, before, queries.Load())

	guesses := newTally(t)
	rig.Concurrently(50, func(int) { guesses.send(r.As(service.NewToken()), http.MethodGet, "webhooks", nil) })
	guesses.require(http.StatusTooManyRequests)
	require.EqualValues(t, 100, lookups.Load())
}
