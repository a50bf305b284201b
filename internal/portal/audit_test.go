package portal

import (
	"maps"
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestEveryAuditActionHasAPhrase(t *testing.T) {
	t.Parallel()
	require.ElementsMatch(t, models.AuditActions(), slices.Collect(maps.Keys(actionPhrases)))
}

func TestTheAuditLogAndAnEndpointsHistorySayWhoChangedWhat(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{}, Config{})
	s.addCustomer("cus_1", "Acme")
	s.addCustomer("cus_2", "Globex")
	bot := s.As(s.Post("tokens", `{"role":"admin","name":"<i>bot"}`).Is(http.StatusCreated).Text("token")).With("X-Org-Id", "cus_1")
	endpoint := bot.Register(rig.Nowhere+"old", `"name":"R&D"`).ID
	bot.Patch(endpoint, `{"url":"`+rig.Nowhere+`new"}`)
	const change = "the token <i>bot url: " + rig.Nowhere + "old → " + rig.Nowhere + "new"

	customer := s.enter(`{"org_id":"cus_1"}`)
	require.Regexp(t, `History .*Endpoint changed R&D `+change+` .*Endpoint created .*name: R&D`, customer.read("/endpoints/"+endpoint))
	own := customer.read("/audit")
	require.Contains(t, own, change)
	require.NotRegexp(t, `Globex|Token created|All organizations`, own)
	require.NotContains(t, customer.read("/audit?target_id="+endpoint), "Ledger of Acme")
	require.Contains(t, customer.read("/audit?until=2020-01-01T00:00"), "No changes match")
	customer.open("/audit?all_orgs=on").Is(http.StatusForbidden)

	all := s.signIn(s.Token).in("cus_1").read("/audit?all_orgs=on")
	require.Contains(t, all, "Endpoint created Ledger of Globex the admin token Globex cus_2")
	require.Regexp(t, `Token created \S+ the admin token The whole server`, all)

	bot.Do(http.MethodDelete, "webhooks/"+endpoint, "").Is(http.StatusNoContent)
	require.Contains(t, customer.read("/audit"), "Endpoint deleted "+endpoint)
}
