package svix

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/stretchr/testify/require"
)

func paging(s scene) {
	app := s.newApp()
	var apps, endpoints, msgs []string
	for i := range 5 {
		apps = append(apps, s.newApp())
		endpoint, _ := s.newEndpoint(app, http.StatusOK)
		endpoints = slices.Insert(endpoints, 0, endpoint)
		s.call("eventType.create", fmt.Sprintf(`{"name":"page.t%d","description":"A type."}`, i))
	}
	for range 5 {
		msgs = slices.Insert(msgs, 0, s.publish(app))
	}
	for _, msg := range msgs {
		s.await("data.#", "5", "messageAttempt.listByMsg", app, msg)
	}

	allApps := s.pages("id", "", "application.list")
	require.Equal(s.t, apps, allApps[len(allApps)-5:])
	require.Equal(s.t, reversed(allApps), s.pages("id", "descending", "application.list"))
	require.Equal(s.t, endpoints, s.pages("id", "", "endpoint.list", app))
	require.Equal(s.t, reversed(endpoints), s.pages("id", "ascending", "endpoint.list", app))
	names := s.pages("name", "", "eventType.list")
	require.Subset(s.t, names, []string{"page.t0", "page.t4"})
	require.Equal(s.t, reversed(names), s.pages("name", "descending", "eventType.list"))
	require.Equal(s.t, msgs, s.pages("id", "", "message.list", app))
	require.Equal(s.t, msgs, s.pages("id", "", "messageAttempt.listAttemptedMessages", app, endpoints[0]))
	require.ElementsMatch(s.t, endpoints, s.pages("id", "", "messageAttempt.listAttemptedDestinations", app, msgs[0]))
	require.ElementsMatch(s.t, endpoints, s.pages("endpointId", "", "messageAttempt.listByMsg", app, msgs[0]))
	require.ElementsMatch(s.t, msgs, s.pages("msgId", "", "messageAttempt.listByEndpoint", app, endpoints[0]))

	s.call("endpoint.list", apps[0]).has(`{"data":[],"done":true}`)
	s.invalid("iterator", "message.list", app, `{"iterator":"nonsense"}`)

	// A platform polls for new messages with the first page's prevIterator.
	newer := `{"iterator":` + s.call("message.list", app).Get("prevIterator").Raw + `}`
	require.Empty(s.t, s.call("message.list", app, newer).column("id"))
	latest := s.publish(app)
	require.Equal(s.t, []string{latest}, s.call("message.list", app, newer).column("id"))
}

// pages walks a list to its end and back, two rows at a time, and returns one field of its rows.
func (s sdk) pages(field, order, method string, args ...string) []string {
	s.t.Helper()
	fetch := func(options ...string) result {
		if order != "" {
			options = append(options, `"order":`+quote(order))
		}
		return s.call(method, append(slices.Clone(args), object(options...))...)
	}
	whole := fetch(`"limit":250`).has(`{"done":true}`).column(field)
	want := slices.Collect(slices.Chunk(whole, 2))
	page := fetch(`"limit":2`)
	for i, rows := range want {
		if i > 0 {
			page = fetch(`"limit":2`, `"iterator":`+page.Get("iterator").Raw)
		}
		require.Equal(s.t, rows, page.column(field), "page %d of %s", i, method)
		require.Equal(s.t, i == len(want)-1, page.Get("done").Bool(), "done on page %d of %s", i, method)
	}
	for i := len(want) - 2; i >= 0; i-- {
		page = fetch(`"limit":2`, `"iterator":`+page.Get("prevIterator").Raw)
		require.Equal(s.t, want[i], page.column(field), "back on page %d of %s", i, method)
		require.Equal(s.t, i == 0, page.Get("done").Bool(), "done, back on page %d of %s", i, method)
	}
	return whole
}

func reversed(values []string) []string {
	values = slices.Clone(values)
	slices.Reverse(values)
	return values
}

func idempotency(s scene) {
	const key = `{"idempotencyKey":"key-1"}`
	twice := func(method string, args ...string) result {
		s.t.Helper()
		args = append(args, key)
		first := s.call(method, args...)
		require.Equal(s.t, first.Raw, s.call(method, args...).Raw, method)
		return first
	}
	app := twice("application.create", `{"name":"Once","uid":"once"}`).id()
	s.call("application.create", `{"name":"The body is not compared"}`, key).has(`{"id":"` + app + `","name":"Once"}`)
	twice("eventType.create", `{"name":"made.once","description":"A type."}`)
	endpoint := twice("endpoint.create", app, `{"url":"http://127.0.0.1:9/","disabled":true}`).id()
	require.Equal(s.t, []string{endpoint}, s.call("endpoint.list", app).column("id"))
	msg := twice("message.create", app, message()).id()
	require.Equal(s.t, []string{msg}, s.call("message.list", app).column("id"))
	token := twice("authentication.appPortalAccess", app, `{}`).Get("token").Str

	s.call("endpoint.rotateSecret", app, endpoint, `{}`, key)
	secret := s.call("endpoint.getSecret", app, endpoint).Raw
	s.call("endpoint.rotateSecret", app, endpoint, `{}`, key)
	s.call("endpoint.getSecret", app, endpoint).has(secret)

	// A key belongs to one token and one URL, and a refusal does not use it up.
	require.NotEqual(s.t, endpoint, s.as(token).call("endpoint.create", app, `{"url":"http://127.0.0.1:9/"}`, key).id())
	other := s.newApp()
	s.invalid("eventId", "message.create", other, message(`"eventId":"not valid"`), key)
	require.NotEqual(s.t, msg, twice("message.create", other, message(`"eventId":"evt_1"`)).id())
}

func refusals(s scene) {
	s.call("health.get")
	app := s.newApp()
	endpoint, _ := s.newEndpoint(app, http.StatusOK)
	s.as("not-a-token").refused(http.StatusUnauthorized, "application.list")

	const unknown = "2Zx8QeLw0pVn4TgYb7KcRd1MhSa"
	s.refused(http.StatusNotFound, "application.get", "app_"+unknown)
	s.refused(http.StatusNotFound, "application.patch", "nobody", `{"name":"A"}`)
	s.refused(http.StatusNotFound, "message.create", "nobody", message())
	s.refused(http.StatusNotFound, "endpoint.get", app, "ep_"+unknown)
	s.refused(http.StatusNotFound, "endpoint.get", s.newApp(), endpoint)
	s.refused(http.StatusNotFound, "message.get", app, "msg_"+unknown)

	const url = `"url":"http://127.0.0.1:9/"`
	s.invalid("name", "application.create", `{"name":""}`)
	s.invalid("uid", "application.create", `{"name":"A","uid":"a b"}`)
	s.invalid("url", "endpoint.create", app, `{"url":"not a URL"}`)
	s.invalid("secret", "endpoint.create", app, object(url, `"secret":"whsec_!"`))
	s.invalid("filterTypes", "endpoint.patch", app, endpoint, `{"filterTypes":[]}`)
	s.invalid("filterTypes", "endpoint.create", app, object(url, `"filterTypes":["no.such.type"]`))
	s.invalid("channels", "message.create", app, message(`"channels":["a","b","c","d","e","f"]`))
	s.invalid("eventType", "message.create", app, `{"eventType":"a b","payload":{}}`)
	s.refused(http.StatusRequestEntityTooLarge, "message.create", app, `{"eventType":"invoice.paid","payload":{"a":"`+strings.Repeat("a", 1100<<10)+`"}}`)

	s.refused(http.StatusNotImplemented, "backgroundTask.list")
	s.refused(http.StatusNotImplemented, "integration.list", app)
	s.refused(http.StatusNotImplemented, "message.expungeAllContents", app)
	s.refused(http.StatusNotImplemented, "eventType.importOpenapi", `{}`)
	s.refused(http.StatusNotImplemented, "endpoint.transformationPartialUpdate", app, endpoint, `{"enabled":true}`)
}

func unhonouredFields(s scene) {
	app := s.newApp()
	s.invalid("transformationsParams", "message.create", app, message(`"transformationsParams":{"rawPayload":"a,b"}`))
	s.invalid("payloadRetentionHours", "message.create", app, message(`"payloadRetentionHours":1`))
	s.invalid("payloadRetentionPeriod", "message.create", app, message(`"payloadRetentionPeriod":5`))
	require.Empty(s.t, s.call("message.list", app).column("id"))
	endpoint, _ := s.newEndpoint(app, http.StatusOK)
	s.invalid("channel", "endpoint.bulkReplay", app, endpoint, object(inHours("since", -1), `"channel":"eu"`))
	s.invalid("throttleRate", "application.create", `{"name":"A","throttleRate":5}`)
	s.invalid("featureFlags", "eventType.create", `{"name":"hidden.type","description":"A type.","featureFlags":["beta"]}`)
	s.invalid("capabilities", "authentication.appPortalAccess", app, `{"capabilities":["ViewBase","CreateAttempts"]}`)
}
