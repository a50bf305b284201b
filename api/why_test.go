package api_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

// customer is an organization whose endpoint ep_1 has failed once to take the event evt_1, which is about inv_77.
type customer struct {
	testkit.API
	org, endpoint, event, delivery string
}

func newCustomer(t *testing.T, r *rig.Rig, own string) customer {
	t.Helper()
	org, caller := r.NewOrg(`"external_id":"` + own + `"`)
	endpoint := caller.Register(testkit.NewReceiver(t, 503).URL, `"external_id":"ep_1"`).ID
	delivery := r.Publish(`{"payer":"`+own+`@example.com"}`, `"org_id":"`+own+`"`, `"event_id":"evt_1"`, `"entity_id":"inv_77"`)
	r.Drain()
	return customer{caller, org, endpoint, r.Delivery(delivery).EventID.String(), delivery}
}

func TestListsSpanOrganizationsOnlyForThoseWhoManageThem(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		one, _ := newCustomer(t, r, "cus_1"), newCustomer(t, r, "cus_2")
		backend := r.As(r.Post("tokens", `{"role":"backend"}`).Text("token"))
		for _, list := range []string{
			"events?q=inv_77", "events?q=evt_1", "events?entity_id=inv_77", "deliveries?q=inv_77", "deliveries?entity_id=inv_77", "webhooks?failing=true",
		} {
			require.Equal(t, `["cus_2","cus_1"]`, r.Get(list+"&all_orgs=true").Text("data.#.org_external_id"), list)
			require.Equal(t, `["Acme","Acme"]`, backend.Get(list+"&allOrgs=true").Text("data.#.org_name"), list)
			require.Equal(t, `["cus_1"]`, one.Get(list+"&all_orgs=false").Text("data.#.org_external_id"), list)
			require.Empty(t, r.All(list+"&"), list)
		}
		require.Contains(t, r.Get("audit?all_orgs=true").Text("data.#.org_external_id"), `"cus_2"`)
		require.NotContains(t, one.Get("audit").Body, "cus_2")
		for _, list := range []string{"events", "deliveries", "webhooks", "audit"} {
			one.Do("GET", list+"?all_orgs=true", "").Refuses(403)
			backend.Do("GET", list+"?all_orgs=false", "").Refuses(422, "org_id")
			r.Do("GET", list+"?all_orgs=true&org_id=cus_1", "").Refuses(422)
			r.Do("GET", list+"?all_orgs=true", `{"org_id":"cus_1"}`).Refuses(422)
			r.With("X-Org-Id", "cus_1").Do("GET", list+"?all_orgs=true", "").Refuses(422)
		}
	})
}

func TestAFilterThatCannotBeHonouredIsRefused(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	for target, cause := range map[string]string{
		"events?q=": "empty", "events?entity_id=%20": "empty", "events?contains=": "empty", "deliveries?q=": "empty", "audit?target_id=": "empty",
		"events?all_orgs=yes": "true, false", "events?all_orgs=": "true, false", "events?all_orgs=true&all_orgs=false": "once",
		"events?contains=a&all_orgs=true": "organization", "deliveries?contains=a": "not a known", "orgs?all_orgs=true": "not a known",
		"deliveries?event_id=evt_1&all_orgs=true": "UUID", "deliveries?endpoint_id=ep_1&all_orgs=true": "UUID",
		"webhooks?failing=false": "leave it out", "events/evt_1/story?endpoint_id=ep_1": "not a known",
	} {
		r.Do("GET", target, "").Refuses(422, cause)
	}
}

func TestAnAdminReadsByUUIDButNamesTheOrganizationToChange(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	c := newCustomer(t, r, "cus_1")
	replay := c.Post("webhooks/ep_1/replay", `{"since":"2020-01-01"}`).Is(202).Text("id")
	backend := r.As(r.Post("tokens", `{"role":"backend"}`).Text("token"))
	for _, path := range []string{
		"events/" + c.event, "events/" + c.event + "/story", "deliveries/" + c.delivery, "replays/" + replay,
		"webhooks/" + c.endpoint, "webhooks/" + c.endpoint + "/subscriptions",
	} {
		require.JSONEq(t, c.Get(path).Body, r.Get(path).Body, path)
		r.Do("HEAD", path, "").Is(200)
		backend.Do("GET", path, "").Refuses(422, "org_id")
	}
	r.Do("GET", "events/evt_1", "").Refuses(404)
	r.Do("PATCH", "webhooks/"+c.endpoint, `{"enabled":false}`).Refuses(404)
	r.Post("deliveries/"+c.delivery+"/resend", "").Refuses(404)
	r.Do("DELETE", "events/"+c.event+"/data", "").Refuses(404)
}

func TestAFailingEndpointShowsItsCauseAndCanBeSentBack(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	c := newCustomer(t, r, "cus_1")
	healthy := c.Register(rig.Nowhere).ID
	require.Equal(t, "null", c.Get("webhooks/"+healthy).Get("last_failure").Raw)
	failing := c.Get("webhooks/ep_1")
	require.JSONEq(t, `["`+c.delivery+`",503]`, failing.Text("last_failure.[delivery_id,status_code]"))
	require.JSONEq(t, "["+failing.Body+"]", c.Get("webhooks?failing=true").Text("data"))
	c.Patch("ep_1", failing.Body)
}

func TestASkippedEventIsExplainedAndThenSent(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	endpoint := r.Register(testkit.NewReceiver(t, 200).URL, `"external_id":"ep_1"`).ID
	r.Patch(endpoint, `{"enabled":false}`)
	r.Publish(`{}`, `"event_id":"evt_1"`)
	require.JSONEq(t, `[{"endpoint_id":"`+endpoint+`","reason":"disabled"}]`, r.Get("events/evt_1").Text("skipped"))
	const outcome = "outcomes.0.[endpoint_external_id,state,fix,cause.action]"
	require.JSONEq(t, `["ep_1","skipped","enable","endpoint.update"]`, r.Get("events/evt_1/story").Text(outcome))

	r.Post("events/evt_1/send", `{"endpoint_id":"ep_1"}`).Refuses(409, "disabled")
	r.Patch(endpoint, `{"enabled":true}`)
	r.Post("events/evt_1/send", "").Refuses(422, "endpoint_id")
	r.Post("events/evt_1/send?endpoint_id=ep_2", `{"endpoint_id":"ep_1"}`).Refuses(422, "not a known")
	r.Post("events/evt_1/send", `{"endpoint_id":"`+newCustomer(t, r, "cus_1").endpoint+`"}`).Refuses(404, "endpoint")
	delivery := r.Post("events/evt_1/send", `{"endpoint_id":"ep_1"}`).Is(202).Text("id")
	r.Drain()
	require.JSONEq(t, `["delivered","`+delivery+`"]`, r.Get("events/evt_1/story").Text("outcomes.0.[state,deliveries.0.id]"))
}

func TestAResendSupersedesAndAnErasureEndsAllSending(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	c := newCustomer(t, r, "cus_1")
	old := "deliveries/" + c.delivery
	c.Post(old+"/resend", `{"endpoint_id":"ep_2"}`).Refuses(422, "not a known")
	successor := c.Post(old+"/resend", "").Is(202).Text("id")
	require.JSONEq(t, `["`+successor+`","evt_1","inv_77","cus_1"]`, c.Get(old).Text("[superseded_by,event_external_id,entity_id,org_external_id]"))

	c.Do("DELETE", "events/evt_1/data?dry_run=true", "").Refuses(422, "not a known")
	require.Len(t, c.All("events?contains=cus_1@example&"), 1)
	c.Do("DELETE", "events/evt_1/data", "").Is(204)
	for _, path := range []string{"events", "events/evt_1", "events/evt_1/story", old, "deliveries/" + successor} {
		body := c.Get(path).Body
		require.NotContains(t, body, "cus_1@example", path)
		require.Regexp(t, `"erased_at":"\d`, body, path)
	}
	require.Equal(t, "{}", c.Get("events/evt_1").Get("data").Raw)
	c.Post(old+"/resend", "").Refuses(409, "erased")
	require.Equal(t, `["event.erase_data"]`, c.Get("audit?target_id=evt_1").Text("data.#.action"))
}

func TestAnOrganizationSetsItsAlertAddressesAndNothingElse(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	org, owner := r.NewOrg(`"alert_emails":["a@example.com"]`)
	require.Equal(t, `["a@example.com"]`, owner.Get("org").Text("alert_emails"))
	owner.Do("PATCH", "org", `{"alert_emails":["b@example.com"]}`).Is(200)
	owner.Do("PATCH", "org", `{"alert_emails":[],"audiences":["vip"]}`).Refuses(422, "audiences")
	owner.Do("PATCH", "org", `{"alert_emails":"c@example.com"}`).Refuses(422, "list")
	owner.Do("PATCH", "org", `{}`).Refuses(422, "required")
	stored := r.Get("orgs/" + org)
	require.JSONEq(t, `[["b@example.com"],[],false]`, stored.Text("[alert_emails,audiences,sends_alerts]"))
	r.Do("PATCH", "orgs/"+org, stored.Body).Is(200)
	require.Equal(t, `[]`, owner.Do("PATCH", "org", `{"alert_emails":null}`).Is(200).Text("alert_emails"))
}
