package browser

import (
	"encoding/csv"
	"fmt"
	"html"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

var adminPages = []string{
	"/admin/organizations", "/admin/new-organization", "/admin/held", "/admin/failing",
	"/admin/tokens", "/admin/event-types", "/admin/new-event-type", "/admin/event-types/" + testkit.EventType,
}

func TestThePortalOverPlainHTTP(t *testing.T) {
	testkit.OnBothDatabases(t, checkAll)
}

func checkAll(t *testing.T, database string) {
	server := testkit.Serve(t, "--database-url", database, "--retry-schedule", "1h", "--log-level", "debug", "--request-rate", "0")
	for name, check := range map[string]func(*testing.T, *testkit.Server, testkit.API){
		"a link becomes a cookie and is not logged": checkLink,
		"a form must come from the session's pages": checkForms,
		"another organization is not found":         checkIsolation,
		"admin pages are for admins":                checkAdminPages,
		"markup stays text on every page":           checkMarkup,
		"the export has every page, as text":        checkExport,
		"a refusal keeps what was typed":            checkRefusals,
	} {
		t.Run(name, func(t *testing.T) { check(t, server, server.In(t)) })
	}
}

func checkLink(t *testing.T, server *testkit.Server, admin testkit.API) {
	_, owner := admin.NewOrg()
	link := portalLink(owner)
	v := enter(t, server, link, nil)
	cookie := v.entry.Cookies()[0]
	require.True(t, cookie.HttpOnly)
	require.Equal(t, http.SameSiteLaxMode, cookie.SameSite)
	require.Equal(t, "/portal", v.entry.Header.Get("Location"))
	for _, header := range []http.Header{v.entry.Header, v.page("/endpoints").Is(200).Header, v.page("/nowhere").Is(404).Header} {
		require.Equal(t, "no-referrer", header.Get("Referrer-Policy"))
		require.Equal(t, "no-store", header.Get("Cache-Control"))
		require.Equal(t, "nosniff", header.Get("X-Content-Type-Options"))
		require.Regexp(t, `^default-src 'none';.* frame-ancestors 'none'$`, header.Get("Content-Security-Policy"))
		require.NotContains(t, header.Get("Content-Security-Policy"), "unsafe")
	}
	require.Contains(t, v.Do(http.MethodGet, "/portal/enter?link=prl_old", "").Is(401).Body, "That link has expired")

	v.With("Content-Type", "application/x-www-form-urlencoded").Post("/portal/sign-out", "form_token="+v.formToken).Is(200)
	v.page("/endpoints").Is(401)
	testkit.Await(t, "the log to catch up", func() bool { return strings.Contains(server.Output(), "POST /portal/sign-out") })
	require.Contains(t, server.Output(), "GET /portal/enter")
	require.NotContains(t, server.Output(), strings.TrimPrefix(link, server.URL+"/portal/enter?link="))
	require.NotContains(t, server.Output(), cookie.Value)
}

func checkForms(t *testing.T, server *testkit.Server, admin testkit.API) {
	_, owner := admin.NewOrg()
	v, form := signIn(t, server, owner.Token), "url="+testkit.NewReceiver(t, 200).URL
	for _, token := range []string{"", signIn(t, server, owner.Token).formToken} {
		stale := v
		stale.formToken = token
		stale.submit("/endpoints/new", form).Is(403)
		stale.with("Origin", "null").submit("/endpoints/new", form).Is(403)
	}
	v.with("Sec-Fetch-Site", "cross-site").with("Origin", "null").submit("/endpoints/new", form).Is(403)
	v.with("Origin", "https://elsewhere.example").submit("/endpoints/new", form).Is(403)
	v.submit("/endpoints/new", form+"&name="+strings.Repeat("x", 1<<20)).Is(413)
	require.Empty(t, owner.Get("webhooks").Get("data").Array())

	v.with("Origin", "null").submit("/endpoints/new", form).Is(200)
	require.Len(t, owner.Get("webhooks").Get("data").Array(), 1)
}

func checkIsolation(t *testing.T, server *testkit.Server, admin testkit.API) {
	org, owner := admin.NewOrg()
	id := owner.Register(testkit.NewReceiver(t, 500).URL).ID
	delivery := owner.AwaitStatus(admin.Publish(`{}`, inOrg(org)), "failed").Text("id")
	replay := owner.Post("webhooks/"+id+"/replay", `{"since":"2020-01-01T00:00:00Z"}`).Is(202).Text("id")
	_, stranger := admin.NewOrg()
	own, v := signIn(t, server, owner.Token), signIn(t, server, stranger.Token)
	require.NotContains(t, v.page("/deliveries.csv?endpoint_id="+id).Is(200).Body, delivery)

	endpoint, record := "/endpoints/"+id, "/deliveries/"+delivery
	for _, v.base = range []string{v.base, own.base} {
		for _, path := range []string{endpoint, endpoint + "/edit", endpoint + "/verify", endpoint + "/recover", record, record + "/payload", "/replays/" + replay} {
			own.page(path).Is(200)
			v.page(path).Is(404)
		}
		for _, action := range []string{"edit", "enable", "test", "secret", "rotate", "delete", "recover"} {
			v.submit(endpoint+"/"+action, "").Is(404)
		}
		for _, path := range []string{record + "/retry", record + "/resend", record + "/cancel", "/replays/" + replay + "/stop"} {
			v.submit(path, "").Is(404)
		}
	}
	v.page("/endpoints").Is(404)
	require.JSONEq(t, `["failed",1]`, owner.Get("deliveries/"+delivery).Text("[status,attempt_count]"))
}

func checkAdminPages(t *testing.T, server *testkit.Server, admin testkit.API) {
	// Even the admin's own link opens only an organization's pages.
	customer, operator := enter(t, server, portalLink(admin), nil), signIn(t, server, admin.Token)
	for _, path := range adminPages {
		customer.page(path).Is(403)
		operator.page(path).Is(200)
	}
	customer.submit("/admin/tokens", "role=admin").Is(403)
	customer.submit("/admin/event-types/"+testkit.EventType+"/retire", "").Is(403)

	operator.submit("/admin/new-event-type", "name=new").Is(200)
	require.Contains(t, operator.submit("/admin/new-event-type", "name=new").Is(422).Body, "already in the catalog")
	operator.submit("/admin/event-types/new/retire", "").Is(200)
	operator.page("/admin/event-types/new").Is(404)

	id := admin.Post("orgs", `{"name":"100% Wool"}`).Is(201).Text("id")
	for _, search := range []string{"%25", "wOOL", id} {
		found := operator.page("/admin/organizations?search=" + search).Is(200).Body
		require.Contains(t, found, "100% Wool")
		require.Equal(t, 1, strings.Count(found, `class="row-link"`))
	}
}

func checkMarkup(t *testing.T, server *testkit.Server, admin testkit.API) {
	const markup = `</textarea><script>alert(1)</script>`
	org, owner := admin.NewOrg()
	admin.Do(http.MethodPatch, "orgs/"+org, `{"name":"`+markup+`"}`).Is(200)
	id := owner.Register(refusing(t, 500, markup).URL+"/?q="+markup, `"name":"`+markup+`"`, `"description":"`+markup+`"`).ID
	delivery := owner.AwaitStatus(admin.Publish(`{"a":"`+markup+`"}`, inOrg(org)), "failed").Text("id")
	v := signIn(t, server, admin.Token)
	v.base = "/portal/orgs/" + org
	endpoint := "/endpoints/" + id
	for _, path := range append(adminPages, "/endpoints", endpoint, endpoint+"/edit", endpoint+"/recover", endpoint+"/verify",
		"/deliveries?event_type="+markup, "/deliveries", "/deliveries/"+delivery, "/catalog", "/verify",
		"/events", "/events?contains="+markup, "/events/"+owner.Get("deliveries/"+delivery).Text("event_id"), "/search?q="+markup,
		"/audit", "/audit?all_orgs=on", "/alerts") {
		page := v.page(path).Is(200).Body
		require.Contains(t, page, html.EscapeString(markup), path)
		require.NotRegexp(t, `<script>|<style| style=|ZgotmplZ|(src|href)="(https?:)?//[^1]`, page, path)
	}
	payload := v.page("/deliveries/" + delivery + "/payload").Is(200)
	require.Equal(t, owner.Get("deliveries/"+delivery).Text("payload"), payload.Body)
	require.Contains(t, payload.Header.Get("Content-Disposition"), "attachment")
}

func checkExport(t *testing.T, server *testkit.Server, admin testkit.API) {
	const events = 260
	org, owner := admin.NewOrg()
	owner.Register(testkit.NewReceiver(t, 200).URL, `"name":"=1+1"`)
	due := `"deliver_at":"` + time.Now().Add(time.Hour).Format(time.RFC3339) + `"`
	later := func(int) string { return testkit.Event(`{}`, inOrg(org), due) }
	admin.Post("events/batch", testkit.Batch(events, later)).Is(202)
	v := signIn(t, server, owner.Token)

	for query, rows := range map[string]int{"status=PENDING&since=2020-01-01T09:30": events, "status=failing": 0} {
		records, err := csv.NewReader(strings.NewReader(v.page("/deliveries.csv?" + query).Is(200).Body)).ReadAll()
		require.NoError(t, err)
		require.Equal(t, "endpoint_name", records[0][4])
		ids := map[string]bool{}
		for _, record := range records[1:] {
			ids[record[0]] = true
			require.Equal(t, "'=1+1", record[4])
		}
		require.Len(t, ids, rows)
	}
	require.Contains(t, v.page("/deliveries?since=2020-01-01").Is(200).Body, `value="2020-01-01T00:00:00"`)
	require.Regexp(t, `rel="next" href="[^"]*cursor=[^"]*status=pending"`, v.page("/deliveries?status=pending").Body)
}

func checkRefusals(t *testing.T, server *testkit.Server, admin testkit.API) {
	_, owner := admin.NewOrg()
	v, address := signIn(t, server, owner.Token), testkit.NewReceiver(t, 200).URL
	for _, field := range []string{"rate_limit", "max_concurrency", "headers", "filter"} {
		page := v.submit("/endpoints/new", fmt.Sprintf("url=%s&name=Ledger&%s=not+this", address, field)).Is(422).Body
		require.Regexp(t, `(?s)value="Ledger".*<details class="card" open>.*id="`+field+`"[^>]*aria-invalid.*not this`, page)
	}
	require.Regexp(t, `id="event_id"[^>]*aria-invalid[^>]*value="\.\."`, v.page("/deliveries?event_id=..").Is(422).Body)

	require.Contains(t, v.submit("/endpoints/"+owner.Register(address).ID+"/secret", "").Is(403).Body, "rotate it")
}

func TestAFrameOriginChangesTheCookieAndAReadableSecretIsShownAgain(t *testing.T) {
	server := testkit.Serve(t, "--profile", "standard", "--portal-frame-origin", "https://app.example.com")
	v := signIn(t, server, testkit.AdminToken)
	require.Contains(t, v.entry.Header.Get("Set-Cookie"), "HttpOnly; Secure; SameSite=None; Partitioned")
	require.Regexp(t, `frame-ancestors https://app.example.com$`, v.entry.Header.Get("Content-Security-Policy"))
	require.Empty(t, v.entry.Header.Get("X-Frame-Options"))

	endpoint := server.Register(testkit.NewReceiver(t, 200).URL, `"asymmetric":true`)
	path := "/endpoints/" + endpoint.ID
	require.NotContains(t, html.UnescapeString(v.page(path).Is(200).Body), endpoint.Secret)
	require.Contains(t, html.UnescapeString(v.submit(path+"/secret", "").Is(200).Body), endpoint.Secret)
	require.Regexp(t, `(?s)webhook-signature.*whpk_`, v.page(path+"/verify").Is(200).Body)
	require.Contains(t, v.page("/catalog").Is(200).Body, "No event types yet")
}

func TestAWrongSettingOfThePortalIsNamedAtTheStart(t *testing.T) {
	for setting, message := range map[string]string{
		"--portal-frame-origin=app.example.com/billing": `--portal-frame-origin: "app.example.com/billing" is not an origin`,
		"--portal-color=teal":                           `--portal-color: "teal" is not a colour`,
		"--portal-logo=absent.png":                      "--portal-logo: opening the logo: open absent.png",
		"--portal-name=two\nlines":                      "--portal-name: the name has a line break",
	} {
		server := testkit.NewServer(t, "serve", setting)
		require.NotZero(t, server.Run())
		require.Contains(t, server.Output(), message)
	}
}
