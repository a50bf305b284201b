package portal

import (
	"net/http"
	"net/url"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

var (
	postedForms  = regexp.MustCompile(`(?s)<form[^>]*method="post" action="([^"]*)">(.*?)</form>`)
	hiddenFields = regexp.MustCompile(`type="hidden" name="(\w+)" value="([^"]*)"`)
)

// press submits the form of a page that has a button with this label.
func (s session) press(t *testing.T, page testkit.Answer, label string) testkit.Answer {
	t.Helper()
	button := regexp.MustCompile(`>` + regexp.QuoteMeta(label) + `</button>`)
	for _, form := range postedForms.FindAllStringSubmatch(page.Body, -1) {
		if !button.MatchString(form[2]) {
			continue
		}
		values := url.Values{}
		for _, field := range hiddenFields.FindAllStringSubmatch(form[2], -1) {
			values.Set(field[1], field[2])
		}
		return s.With("Content-Type", formType).Post(form[1], values.Encode())
	}
	require.FailNow(t, "the page has no button "+label, textOf(page))
	return testkit.Answer{}
}

func (s site) eventPath(delivery string) string {
	return "/events/" + s.Delivery(delivery).EventID.String()
}

var withoutRetries = rig.Options{Policy: func(p *profile.Policy) { p.RetrySchedule = nil }}

func TestAnEventsPageNamesWhoDisabledAnEndpointAndLeadsToItsDelivery(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{}, Config{Base: "/hooks"})
	receiver := testkit.NewReceiver(t, http.StatusOK)
	ledger := s.Register(receiver.URL, `"name":"Ledger"`).ID
	other := s.Register(rig.Nowhere, `"name":"Shares"`, `"eventTypes":["shares.issued"]`).ID
	bot := s.Post("tokens", `{"role":"admin","name":"deploy-bot"}`).Is(http.StatusCreated).Text("token")
	s.As(bot).Patch(ledger, `{"enabled":false}`)
	s.Post("events", testkit.Event(`{}`, `"event_id":"evt_1"`)).Is(http.StatusAccepted)

	require.NotRegexp(t, `Enable the endpoint|Edit the endpoint|Erase`, s.enter(`{"read_only":true}`).read("/search?q=evt_1"))
	customer := s.enter("")
	page := customer.open("/search?q=evt_1").Is(http.StatusOK)
	require.Regexp(t, `Ledger skipped .*disabled at .* by the token deploy-bot.* Shares skipped`, textOf(page))
	require.Equal(t, customer.home+"/endpoints/"+other+"/edit", find(t, page, `href="([^"]*)">Edit the endpoint`))
	require.Contains(t, textOf(customer.Get(find(t, page, `href="([^"]*)">See the change`))), "the token deploy-bot enabled: true → false")

	page = customer.press(t, page, "Enable the endpoint").Is(http.StatusOK)
	require.Contains(t, customer.press(t, page, "Send it now").Is(http.StatusOK).Body, "data-poll")
	s.Drain()
	require.Len(t, receiver.Requests(), 1)
	page = customer.open("/search?q=evt_1")
	require.Contains(t, textOf(page), "Ledger delivered")
	require.NotContains(t, page.Body, "data-poll")
}

func TestARetryFromAnEventsPageIsShownUntilItsAttempt(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{}, Config{})
	s.Register(testkit.NewReceiver(t, http.StatusBadGateway).URL)
	delivery := s.Publish(`{}`)
	s.Drain()
	customer := s.enter("")
	unfollowed := customer
	unfollowed.API = customer.Through(stayPut)
	next := unfollowed.press(t, customer.open(s.eventPath(delivery)), "Retry now").Is(http.StatusSeeOther).Header.Get("Location")
	require.EqualValues(t, 1, s.Retries.Load())
	require.Contains(t, textOf(customer.Get(next)), "Retrying…")
	s.Attempt(delivery)
	require.Regexp(t, `2 attempts Retry now`, textOf(customer.Get(next)))
}

func TestAResentDeliveryNoLongerShowsAsLost(t *testing.T) {
	t.Parallel()
	s := newSite(t, withoutRetries, Config{})
	receiver := testkit.NewReceiver(t, http.StatusBadGateway)
	s.Register(receiver.URL, `"name":"Ledger"`)
	first := s.Publish(`{}`)
	s.Drain()
	customer := s.enter("")
	require.Regexp(t, `Ledger \S+ [^.]*502 Bad Gateway\. Failing .* Recent failures`, customer.read("/endpoints"))
	require.Regexp(t, `Ledger .* Failing .*502 Bad Gateway\. 1 `, s.signIn(s.Token).read("/admin/failing"))

	receiver.Answer(http.StatusOK)
	customer.press(t, customer.open(s.eventPath(first)), "Resend").Is(http.StatusOK)
	s.Drain()
	require.NotContains(t, customer.read("/endpoints"), "Recent failures")
	require.Contains(t, customer.read("/deliveries"), "exhausted superseded")
	require.NotContains(t, customer.read("/events"), "exhausted")

	old := customer.open("/deliveries/" + first)
	require.NotContains(t, textOf(old), "Retry now")
	newer := customer.Get(find(t, old, `href="([^"]*)">See the newer delivery`))
	require.Contains(t, textOf(newer), "Your server accepted it")
	require.Contains(t, textOf(customer.press(t, newer, "Resend").Is(http.StatusOK)), "This is the new delivery.")
	s.Drain()
	require.Len(t, receiver.Requests(), 3)
}

func TestErasingLeavesNoDataOnAnyPageAndNoWayToSend(t *testing.T) {
	t.Parallel()
	const private = "DE89370400440532013000"
	s := newSite(t, rig.Options{}, Config{})
	receiver := testkit.NewReceiver(t, http.StatusOK)
	receiver.Handle(func(w http.ResponseWriter, _ testkit.Request) { http.Error(w, private, http.StatusBadRequest) })
	s.Register(receiver.URL)
	delivery := s.Publish(`{"iban":"` + private + `"}`)
	s.Drain()
	customer := s.enter("")
	stale := customer.open(s.eventPath(delivery))
	require.Contains(t, stale.Body, private)

	_, stranger := s.NewOrg()
	s.signIn(stranger.Token).submit(s.eventPath(delivery)+"/erase", nil).Is(http.StatusNotFound)
	customer.press(t, stale, "Erase permanently").Is(http.StatusOK)
	for _, path := range []string{s.eventPath(delivery), "/deliveries/" + delivery} {
		text := customer.read(path)
		require.Contains(t, text, "data was erased")
		require.NotRegexp(t, private+`|Retry now|Resend…|Erase the data|Enable the endpoint|could not be built`, text)
	}
	require.Regexp(t, `role="alert">[^<]*erased`, customer.press(t, stale, "Retry now").Is(http.StatusConflict).Body)
}

func TestAHeldEventsPageLeadsAnAdminToItsType(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{}, Config{})
	s.Post("events", `{"event_id":"evt_1","event_type":"invoice.paid","data":{}}`).Is(http.StatusAccepted)
	require.Contains(t, s.enter("").read("/search?q=evt_1"), "No event found")
	admin := s.signIn(s.Token)
	form := admin.Get(find(t, admin.open("/search?q=evt_1"), `href="([^"]*)">Register the type`))
	require.Equal(t, "invoice.paid", find(t, form, `name="name"[^>]*value="([^"]*)"`))
}

func TestADeliverysPageShowsWhatWasDoneInTheUsersPlace(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.Options{}, Config{})
	endpoint := s.Register(testkit.NewReceiver(t, http.StatusOK).URL, `"filter":"false"`).ID
	customer := s.enter("")
	page := customer.submit("/endpoints/"+endpoint+"/test", nil).Is(http.StatusOK)
	delivery := find(t, page, `/deliveries/([^"]*)">See the request`)
	note := sentence(s.Delivery(delivery).Note)
	require.NotEmpty(t, note)
	require.Contains(t, textOf(page), note)
	require.Contains(t, customer.read("/deliveries/"+delivery), note)
	s.Drain()
	require.Regexp(t, `Attempt 1 .*`+regexp.QuoteMeta(note)+`.* Delivery created`, customer.read("/deliveries/"+delivery))
}
