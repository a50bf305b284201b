package portal

import (
	"html"
	"net/http"
	"net/url"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/snippet"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

// sendTest has the portal send a test to an endpoint, and returns the request that arrives.
func (s site) sendTest(customer session, endpoint string, receiver *testkit.Receiver) testkit.Request {
	s.t.Helper()
	customer.submit("/endpoints/"+endpoint+"/test", nil).Is(http.StatusOK)
	s.Drain()
	requests := receiver.Requests()
	require.NotEmpty(s.t, requests)
	return requests[len(requests)-1]
}

func TestTheEndpointFormOffersOnlyTheOperatorsFormats(t *testing.T) {
	t.Parallel()
	customer := newSite(t, rig.Options{Profile: "custody"}, Config{}).enter("")
	require.NotRegexp(t, `(?i)name="format"|rialto|rillet|fractal|Ed25519`, customer.open("/endpoints/new").Is(http.StatusOK).Body)
	refused := customer.submit("/endpoints/new", url.Values{"url": {rig.Nowhere}, "format": {"rillet"}}).Is(http.StatusUnprocessableEntity)
	require.NotContains(t, refused.Body, "fractal")

	s := newSite(t, rig.Options{Profile: "custody", Policy: func(p *profile.Policy) { p.OfferedFormats = []string{"custody", "standard"} }}, Config{})
	customer = s.enter("")
	require.Regexp(t, `Format custody standard Sets .* Also sign with Ed25519`, customer.read("/endpoints/new"))
	customer.submit("/endpoints/new", url.Values{"url": {rig.Nowhere}, "format": {"standard"}}).Is(http.StatusOK)
	require.Equal(t, "standard", s.Get("webhooks").Text("data.0.format"))
}

func TestHintsComeFromThisCatalog(t *testing.T) {
	t.Parallel()
	for name, hint := range map[string]string{
		"custody": `patterns?( such as (transaction|wallet|balance)\.\*)`, "rialto-bridge": `patterns? such as [A-Z_]+\*`, "standard": `A pattern ends|or patterns,`,
	} {
		s := newSite(t, rig.Options{Profile: name}, Config{})
		customer := s.enter("")
		endpoint := "/endpoints/" + s.Register(rig.Nowhere).ID
		for _, page := range []string{"/endpoints/new", endpoint + "/edit", endpoint + "/recover"} {
			require.Regexp(t, hint, customer.read(page))
			require.NotContains(t, customer.read(page), "kyc")
		}
	}
}

func TestUnderCustodyANewURLShowsANewSecretAndOneEndpointIsNoLimit(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{Profile: "custody"}, Config{})
	receiver := testkit.NewReceiver(t, http.StatusOK)
	endpoint := s.Register(rig.Nowhere)
	customer := s.enter("")
	require.NotRegexp(t, `limit|endpoints used|Add endpoint`, customer.read("/endpoints"))

	edit := "/endpoints/" + endpoint.ID + "/edit"
	require.Contains(t, customer.read(edit), "Changing the URL makes a new signing secret")
	form := url.Values{"url": {receiver.URL}, "enabled": {"on"}}
	secret := shownSecret(t, customer.submit(edit, form).Is(http.StatusOK))
	require.NotContains(t, customer.submit(edit, form).Is(http.StatusOK).Body, `id="secret"`, "the same URL keeps its secret")
	sent := s.sendTest(customer, endpoint.ID, receiver)
	require.NoError(t, oracle.Verify("custody", secret, sent.Header, sent.Body))
	require.Error(t, oracle.Verify("custody", endpoint.Secret, sent.Header, sent.Body))
}

func TestALimitOfSeveralEndpointsIsToldWhenItIsReached(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{Policy: func(p *profile.Policy) { p.MaxEndpoints = 2 }}, Config{})
	s.Register(rig.Nowhere)
	s.Register(rig.Nowhere)
	require.Contains(t, s.enter("").read("/endpoints"), "You have reached the endpoint limit.")
}

func TestUnderRilletRotatingEndsTheOldSecretUnlessAnOverlapIsChosen(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{Profile: "rillet"}, Config{})
	receiver := testkit.NewReceiver(t, http.StatusOK)
	endpoint := s.Register(receiver.URL)
	customer := s.enter("")
	page := "/endpoints/" + endpoint.ID
	rotate := func(overlap string) testkit.Answer {
		return customer.submit(page+"/rotate", url.Values{"overlap_seconds": {overlap}})
	}

	second := shownSecret(t, rotate(find(t, customer.open(page), `<option value="(\d+)" selected>`)))
	sent := s.sendTest(customer, endpoint.ID, receiver)
	require.NoError(t, oracle.Verify("rillet", second, sent.Header, sent.Body))
	require.Error(t, oracle.Verify("rillet", endpoint.Secret, sent.Header, sent.Body))

	for range 9 {
		rotate("3600").Is(http.StatusOK)
	}
	require.Contains(t, textOf(rotate("3600").Is(http.StatusUnprocessableEntity)), "Please check overlap_seconds")
	sent = s.sendTest(customer, endpoint.ID, receiver)
	require.NoError(t, oracle.Verify("rillet", second, sent.Header, sent.Body))
}

func TestThePolicysOverlapIsAlwaysAChoice(t *testing.T) {
	t.Parallel()
	require.Equal(t, []overlapChoice{
		{Seconds: 0, Label: "No, stop using it now"}, {Seconds: 3600, Label: "For 1 hour"}, {Seconds: 5400, Label: "For 90 minutes", Selected: true},
		{Seconds: 86400, Label: "For 1 day"}, {Seconds: 604800, Label: "For 7 days"},
	}, overlapChoices(90*time.Minute))
	require.Len(t, overlapChoices(day), 4)
}

func TestSavingAnEventTypeKeepsWhereItsEntityIDIs(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{Profile: "custody"}, Config{})
	s.Register(rig.Nowhere)
	admin := s.signIn(s.Token)
	const page = "/admin/event-types/balance.updated"
	shown := find(t, admin.open(page), `name="entity_id"[^>]*value="([^"]*)"`)
	admin.submit(page, url.Values{"description": {"Changed."}, "entity_id": {shown}}).Is(http.StatusOK)

	delivery := s.Post("events", `{"event_type":"balance.updated","data":{"vaultAccountId":"v1","assetId":"BTC"}}`).Text("delivery_ids.0")
	require.Contains(t, s.Get("deliveries/"+delivery).Text("payload"), `"entityId":"v1:BTC"`)
}

var shownCode = regexp.MustCompile(`data-language="\w+">([^<]*)</pre>`)

// Package snippet runs this code against real requests, so it works if a page shows it unchanged.
func TestTheGuideShowsTheCodeOfTheEndpointsOwnFormat(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{}, Config{})
	customer := s.enter("")
	check := func(path string, want []snippet.Snippet) {
		shown := shownCode.FindAllStringSubmatch(customer.open(path).Is(http.StatusOK).Body, -1)
		require.Len(t, shown, len(want))
		for i, code := range shown {
			require.Equal(t, want[i].Code, html.UnescapeString(code[1]))
		}
	}
	formats := s.Service.Formats()
	check("/verify", snippet.WithSecret(formats["rialto"]))
	for name, format := range formats {
		check("/endpoints/"+s.Register(rig.Nowhere, `"format":"`+name+`"`).ID+"/verify", snippet.WithSecret(format))
	}
	asymmetric := s.Register(rig.Nowhere, `"format":"standard"`, `"asymmetric":true`).ID
	check("/endpoints/"+asymmetric+"/verify", append(snippet.WithSecret(formats["standard"]), snippet.WithPublicKey(formats["standard"])...))
}
