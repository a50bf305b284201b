package svix

import (
	"net/http"

	"github.com/stretchr/testify/require"
)

func eventTypes(s scene) {
	const schemas = `"schemas":{"1":{"type":"object","properties":{"id":{"type":"string"}}}}`
	const fields = `{"name":"user.created","description":"A user signed up.","groupName":"user","deprecated":false,` + schemas + `}`
	s.call("eventType.create", fields).has(fields).recent("createdAt", "updatedAt")
	s.call("eventType.get", "user.created").has(fields)
	s.refused(http.StatusConflict, "eventType.create", fields)
	const row = `data.#(name=="user.created")`
	s.call("eventType.list", `{"withContent":true}`).at(row).has(fields)
	s.call("eventType.list").at(row).has(`{"name":"user.created","schemas":null}`)

	s.call("eventType.patch", "user.created", `{"deprecated":true}`).has(`{"deprecated":true,"description":"A user signed up.",` + schemas + `}`)
	s.call("eventType.patch", "user.created", `{"groupName":null}`).has(`{"deprecated":true,"groupName":null}`)
	s.call("eventType.update", "user.created", `{"description":"New."}`).has(`{"description":"New.","deprecated":false,"schemas":null}`)
	s.call("eventType.update", "user-v2.Left_Us", `{"description":"Gone."}`).has(`{"name":"user-v2.Left_Us"}`)

	s.call("eventType.delete", "user.created")
	s.call("eventType.get", "user.created").has(`{"archived":true}`)
	require.NotContains(s.t, s.call("eventType.list").column("name"), "user.created")
	require.Contains(s.t, s.call("eventType.list", `{"includeArchived":true}`).column("name"), "user.created")
	s.call("eventType.create", fields).has(`{"archived":false}`)
	s.call("eventType.delete", "user.created", `{"expunge":true}`)
	s.refused(http.StatusNotFound, "eventType.get", "user.created")
}

func applications(s scene) {
	const fields = `{"name":"Harbor Tools","uid":"cus_1.a-b","metadata":{"plan":"gold"}}`
	created := s.call("application.create", fields).has(fields)
	created.recent("createdAt", "updatedAt")
	app := created.id()
	require.Regexp(s.t, `^app_[0-9A-Za-z]{27}$`, app)
	require.JSONEq(s.t, created.Raw, s.call("application.get", app).Raw)
	require.JSONEq(s.t, created.Raw, s.call("application.get", "cus_1.a-b").Raw)
	s.refused(http.StatusConflict, "application.create", fields)
	require.JSONEq(s.t, created.Raw, s.call("application.getOrCreate", `{"name":"Other","uid":"cus_1.a-b"}`).Raw)
	require.NotEqual(s.t, app, s.call("application.getOrCreate", `{"name":"Other","uid":"cus_2"}`).id())

	s.call("application.patch", app, `{"name":"Harbor"}`).has(`{"name":"Harbor","uid":"cus_1.a-b","metadata":{"plan":"gold"}}`)
	s.refused(http.StatusConflict, "application.patch", app, `{"uid":"cus_2"}`)
	s.call("application.patch", app, `{"uid":null}`).has(`{"name":"Harbor","uid":null}`)
	s.refused(http.StatusNotFound, "application.get", "cus_1.a-b")
	s.call("application.update", app, `{"name":"Quay","uid":"cus_3"}`).has(`{"id":"` + app + `","name":"Quay","uid":"cus_3","metadata":{}}`)
	upserted := s.call("application.update", "cus_4", `{"name":"Pier","uid":"cus_4"}`).id()
	s.call("application.get", "cus_4").has(`{"id":"` + upserted + `","name":"Pier"}`)

	s.call("application.delete", "cus_3")
	s.refused(http.StatusNotFound, "application.get", app)
	require.NotContains(s.t, s.call("application.list").column("id"), app)
	require.NotEqual(s.t, app, s.call("application.create", `{"name":"Again","uid":"cus_3"}`).id())
}

func endpoints(s scene) {
	app := s.newApp()
	const url = `"url":"http://127.0.0.1:9/hooks?key=k1"`
	const fields = `{` + url + `,"uid":"main","description":"Billing","disabled":true,"filterTypes":["invoice.paid"],` +
		`"channels":["eu","live"],"metadata":{"team":"a"},"throttleRate":7}`
	created := s.call("endpoint.create", app, fields).has(fields)
	created.recent("createdAt", "updatedAt")
	endpoint := created.id()
	require.Regexp(s.t, `^ep_[0-9A-Za-z]{27}$`, endpoint)
	require.JSONEq(s.t, created.Raw, s.call("endpoint.get", app, endpoint).Raw)
	require.JSONEq(s.t, created.Raw, s.call("endpoint.get", app, "main").Raw)
	require.JSONEq(s.t, created.Raw, s.call("endpoint.list", app).Get("data.0").Raw)
	s.refused(http.StatusConflict, "endpoint.create", app, fields)
	s.call("endpoint.create", s.newApp(), fields)
	secret := s.call("endpoint.getSecret", app, "main").Get("key").Str
	require.Regexp(s.t, `^whsec_[A-Za-z0-9+/]{32,}=*$`, secret)

	s.call("endpoint.patch", app, "main", `{}`).has(fields)
	s.call("endpoint.patch", app, "main", `{"disabled":false,"filterTypes":null,"throttleRate":null}`).
		has(`{"disabled":false,"filterTypes":null,"throttleRate":null,"channels":["eu","live"],"description":"Billing"}`)
	s.call("endpoint.update", app, endpoint, fields).has(fields)
	s.call("endpoint.update", app, endpoint, `{"url":"http://127.0.0.1:9/new"}`).has(`{"url":"http://127.0.0.1:9/new",
		"uid":null,"description":"","disabled":false,"filterTypes":null,"channels":null,"metadata":{},"throttleRate":null}`)
	s.call("endpoint.getSecret", app, endpoint).has(`{"key":"` + secret + `"}`)
	upserted := s.call("endpoint.update", app, "spare", `{`+url+`,"uid":"spare"}`).id()
	if s.renamed == nil {
		s.call("endpoint.patch", app, "spare", `{"rateLimit":3}`).has(`{"rateLimit":3,"throttleRate":3,"version":1}`)
	}

	s.call("endpoint.delete", app, endpoint)
	s.refused(http.StatusNotFound, "endpoint.get", app, endpoint)
	require.Equal(s.t, []string{upserted}, s.call("endpoint.list", app).column("id"))
}

func headers(s scene) {
	app := s.newApp()
	endpoint, receiver := s.newEndpoint(app, http.StatusOK, `"headers":{"X-First":"1"}`)
	s.call("endpoint.getHeaders", app, endpoint).has(`{"headers":{"X-First":"1"},"sensitive":[]}`)
	s.call("endpoint.updateHeaders", app, endpoint, `{"headers":{"X-Team":"a","X-Old":"b","Authorization":"Bearer k1"}}`)
	s.call("endpoint.patchHeaders", app, endpoint, `{"headers":{"X-Team":"c"},"deleteHeaders":["X-Old"]}`)
	s.call("endpoint.update", app, endpoint, `{"url":"`+receiver.URL+`"}`)
	s.call("endpoint.getHeaders", app, endpoint).has(`{"headers":{"X-Team":"c"},"sensitive":["Authorization"]}`)
	s.invalid("headers", "endpoint.updateHeaders", app, endpoint, `{"headers":{"svix-signature":"v1,x"}}`)

	s.publish(app)
	got := receiver.Await(1)[0].Header
	require.Equal(s.t, "c", got.Get("X-Team"))
	require.Equal(s.t, "Bearer k1", got.Get("Authorization"))
	require.Empty(s.t, got.Get("X-Old")+got.Get("X-First"))
}

func rotation(s scene) {
	app := s.newApp()
	endpoint, receiver := s.newEndpoint(app, http.StatusOK, `"secret":"`+firstSecret+`"`)
	s.publish(app)
	before := receiver.Await(1)[0]
	require.True(s.t, s.verifies(firstSecret, before))
	require.False(s.t, s.verifies(secondSecret, before))
	before.Body = []byte(`{"total":13}`)
	require.False(s.t, s.verifies(firstSecret, before))

	rotated := s.call("endpoint.rotateSecret", app, endpoint, `{"key":"`+secondSecret+`"}`)
	if s.renamed != nil {
		rotated.has(`{"key":"` + secondSecret + `"}`)
	}
	s.publish(app)
	during := receiver.Await(2)[1]
	require.True(s.t, s.verifies(firstSecret, during))
	require.True(s.t, s.verifies(secondSecret, during))

	s.call("endpoint.rotateSecret", app, endpoint, `{"gracePeriodSeconds":0}`)
	generated := s.call("endpoint.getSecret", app, endpoint).Get("key").Str
	s.publish(app)
	after := receiver.Await(3)[2]
	require.True(s.t, s.verifies(generated, after))
	require.False(s.t, s.verifies(secondSecret, after))
}

func bothAPIs(s scene) {
	app := s.call("application.create", `{"name":"Both","uid":"both"}`).id()
	_, receiver := s.newEndpoint(app, http.StatusOK, `"uid":"theirs"`)
	native := s.native.With("X-Org-Id", "both")
	require.Equal(s.t, "Both", native.Get("org").Text("name"))
	require.Equal(s.t, receiver.URL, native.Get("webhooks/theirs").Text("url"))
	require.Contains(s.t, native.Get("audit").Text("data.#.action"), "endpoint.create")
	s.publish(app, `"eventId":"from-svix"`)
	require.JSONEq(s.t, `{"total":12}`, native.Get("events/from-svix").Get("data").Raw)

	// The Go library reads a rate only as a whole number.
	ours := native.Register(receiver.URL, `"external_id":"ours"`, `"rate_limit":2.5`)
	s.call("endpoint.getSecret", app, "ours").has(`{"key":"` + ours.Secret + `"}`)
	require.Len(s.t, s.call("endpoint.list", app).column("id"), 2)
	native.Post("events", `{"event_type":"invoice.paid","event_id":"from-native","data":{"n":1}}`).Is(http.StatusAccepted)
	id := s.call("message.get", app, "from-native", `{"withContent":true}`).has(`{"payload":{"n":1}}`).id()
	require.Contains(s.t, messageIDs(receiver.Await(3)), id)
}
