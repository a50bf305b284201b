package portal

import (
	"net/http"
	"net/url"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestAnAdminRetriesAndDiscardsBadMessages(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{}, Config{})
	admin := s.signIn(s.Token)
	require.NotContains(t, admin.read("/endpoints"), "Bad messages")
	require.NoError(t, s.Store.AddBadMessages(t.Context(), []models.BadMessage{
		{Source: "nats://broker/events", Reason: "it is <b>no JSON</b>", Message: models.Message{Body: []byte("<script>\xff")}},
		{Source: "nats://broker/events", Reason: "no such organization", Message: models.Message{Body: []byte(testkit.Event(`{}`, `"org_id":"cus_1"`))}},
	}))
	require.Contains(t, admin.read("/endpoints"), "Bad messages")
	s.enter(`{}`).open("/admin/bad-messages").Is(http.StatusForbidden)
	list := admin.open("/admin/bad-messages")
	early := find(t, list, `href="[^"]*(/admin/[^"]*)">no such organization`)
	garbled := find(t, list, `href="[^"]*(/admin/[^"]*)">it is &lt;b&gt;`)

	require.Contains(t, admin.open(garbled).Body, "&lt;script&gt;\uFFFD")
	require.Contains(t, textOf(admin.submit(garbled+"/discard", nil).Is(http.StatusOK)), "The message was discarded.")
	admin.open(garbled).Is(http.StatusNotFound)

	require.Contains(t, textOf(admin.submit(early+"/retry", nil).Is(http.StatusUnprocessableEntity)), "refused again")
	s.Do("PUT", "orgs/cus_1", "").Is(http.StatusCreated)
	s.Do("PUT", "orgs/cus_2", "").Is(http.StatusCreated)
	forOther := admin.submit(early+"/retry", url.Values{"source_org": {"cus_2"}}).Is(http.StatusUnprocessableEntity)
	require.Contains(t, textOf(forOther), "names another organization")
	page := textOf(admin.submit(early+"/retry", nil).Is(http.StatusOK))
	require.Contains(t, page, "The message was published as an event.")
	require.Contains(t, page, "No bad messages")
	require.Len(t, s.All("events?org_id=cus_1&"), 1)
	require.Contains(t, admin.read("/audit?all_orgs=true"), "Bad message discarded")
}
