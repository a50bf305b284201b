package browser

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/idp"
)

func TestAnAdminSignsInThroughAProviderOnAnotherSite(t *testing.T) {
	b := launch(t)
	server := testkit.NewServer(t, "serve")
	public := server.URL + "/hooks"
	provider := idp.Start(t, public)
	server.Args = slices.Concat(server.Args, provider.Flags(), []string{"--public-url", public, "--temporal-ui-proxy"})
	org, _ := server.Up().NewOrg()
	signIn := func(login idp.Login) {
		provider.Expect(login)
		b.click("Sign in with single sign-on")
		b.click("Continue")
	}

	wanted := public + "/portal/orgs/" + org + "/admin/tokens"
	b.open(wanted)
	signIn(idp.Login{Claims: idp.Claims{"name": "Eve"}})
	b.see("Eve, who is not an admin here")
	signIn(idp.Admin("Ada <b>Lovelace</b>"))
	b.see("Ada <b>Lovelace</b>")
	require.Equal(t, wanted, b.read("location.href"))
	b.click("Sign out")
	b.see("Sign in to your webhooks")

	workflows := public + "/temporal/namespaces/default/workflows"
	b.open(workflows)
	signIn(idp.Admin("Ada"))
	b.see("Workflows")
	require.Contains(t, b.read("location.href"), workflows)
	b.read(`fetch("/hooks/temporal/api/v1/namespaces").then((response) => (window.answered = response.status)); ""`)
	b.await("the Web UI's API to accept the session", `return window.answered === 200`)
}
