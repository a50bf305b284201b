package portal

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestThePublicCatalogShowsOnlyWhatEveryOrganizationCanGet(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{Profile: "standard"}, Config{PublicCatalog: true})
	s.Skip(0)
	require.Contains(t, s.anyone.Get("/portal/catalog").Body, "No event types yet")
	for name, fields := range map[string]string{
		"invoice.paid":    `{"description":"Paid <i>in full</i>.","schema":{"type":"object","examples":[{"total":4200}]}}`,
		"hidden.internal": `{"internal":true}`, "hidden.audience": `{"audience":"banks"}`, "hidden.retired": `{}`,
	} {
		require.Less(t, s.Do(http.MethodPut, "event-types/"+name, fields).Status, 300)
	}
	s.Do(http.MethodDelete, "event-types/hidden.retired", "").Is(http.StatusNoContent)
	require.NotContains(t, s.anyone.Get("/portal/catalog?fresh").Body, "invoice.paid", "the database is not asked again yet")
	s.Skip(publicCatalogAge)

	page := s.anyone.Get("/portal/catalog")
	require.Contains(t, textOf(page), "Paid <i>in full</i>.")
	require.Contains(t, textOf(page), `"total": 4200`)
	require.NotContains(t, page.Body, "hidden.")
	require.NotContains(t, page.Body, "<form")
	require.Equal(t, page.Body, s.signIn(s.Token).Get("/portal/catalog").Body, "an admin sees the same")

	unknown := s.anyone.Do(http.MethodGet, "/portal/catalog?type=unknown", "").Is(http.StatusNotFound)
	for _, name := range []string{"hidden.internal", "hidden.audience", "hidden.retired"} {
		require.Equal(t, unknown.Body, s.anyone.Do(http.MethodGet, "/portal/catalog?type="+name, "").Body)
	}
	require.Contains(t, s.anyone.Get("/portal/verify").Body, "webhook-signature")
	require.Contains(t, s.anyone.Get("/portal/sign-in").Body, `href="/portal/catalog"`)
}

func TestAnyNumberOfVisitorsCostOneReadEvenIfTheyLeaveOrItFails(t *testing.T) {
	t.Parallel()
	left, leave := context.WithCancel(t.Context())
	leave()
	for _, outcome := range []error{nil, errors.New("the database is unavailable")} {
		reads := 0
		now := time.Now()
		catalog := publicCatalog{now: func() time.Time { return now }, read: func(ctx context.Context) ([]models.EventType, error) {
			reads++
			return nil, cmp.Or(ctx.Err(), outcome)
		}}
		for round := range 2 {
			errs := make([]error, 50)
			rig.Concurrently(len(errs), func(i int) { _, errs[i] = catalog.eventTypes(left) })
			require.Equal(t, slices.Repeat([]error{outcome}, len(errs)), errs)
			require.Equal(t, round+1, reads)
			now = now.Add(publicCatalogAge)
		}
	}
}
