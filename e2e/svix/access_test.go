package svix

import (
	"net/http"

	"github.com/stretchr/testify/require"
)

func (s sdk) portalAccess(app, fields string) sdk {
	s.t.Helper()
	return s.as(s.call("authentication.appPortalAccess", app, fields).Get("token").Str)
}

func applicationTokens(s scene) {
	access := s.call("authentication.appPortalAccess", "own", `{"application":{"name":"Own","uid":"own"}}`)
	require.Regexp(s.t, `^http://.+/portal`, access.Get("url").Str)
	customer := s.as(access.Get("token").Str)
	own := s.call("application.get", "own").id()
	ownEndpoint, _ := customer.newEndpoint(own, http.StatusOK)
	ownMsg := s.publish(own)
	require.Equal(s.t, []string{ownMsg}, customer.call("message.list", "own").column("id"))
	require.Contains(s.t, customer.call("eventType.list").column("name"), "invoice.paid")

	other := s.call("application.create", `{"name":"Other","uid":"other"}`).id()
	endpoint, receiver := s.newEndpoint(other, http.StatusOK)
	msg := s.publish(other)
	attempt := s.await("data.#", "1", "messageAttempt.listByMsg", other, msg).at("data.0").id()
	before := s.call("endpoint.get", other, endpoint).Raw
	since := object(inHours("since", -1))
	denied := func(method string, args ...string) {
		s.t.Helper()
		got := customer.try(method, args...)
		require.Contains(s.t, []int{http.StatusForbidden, http.StatusNotFound}, got.Status, "%s %s: %s%s%s", method, args, got.Result, got.Body, got.Failure)
	}
	for _, app := range []string{other, "other", own} {
		for _, method := range []string{"endpoint.get", "endpoint.getSecret", "endpoint.getHeaders", "endpoint.getStats", "endpoint.delete",
			"messageAttempt.listByEndpoint", "messageAttempt.listAttemptedMessages"} {
			denied(method, app, endpoint)
		}
		for _, method := range []string{"message.get", "message.expungeContent", "messageAttempt.listByMsg", "messageAttempt.listAttemptedDestinations"} {
			denied(method, app, msg)
		}
		for _, method := range []string{"endpoint.recover", "endpoint.replayMissing", "endpoint.bulkReplay"} {
			denied(method, app, endpoint, since)
		}
		denied("endpoint.patch", app, endpoint, `{"disabled":true}`)
		denied("endpoint.rotateSecret", app, endpoint, `{}`)
		denied("endpoint.updateHeaders", app, endpoint, `{"headers":{}}`)
		denied("endpoint.patchHeaders", app, endpoint, `{"headers":{}}`)
		denied("endpoint.sendExample", app, endpoint, `{"eventType":"invoice.paid"}`)
		denied("messageAttempt.get", app, msg, attempt)
		denied("messageAttempt.expungeContent", app, msg, attempt)
		denied("messageAttempt.resend", app, msg, endpoint)
		denied("messageAttempt.resend", app, msg, ownEndpoint)
		denied("message.create", app, message())
		denied("application.delete", app)
	}
	for _, app := range []string{other, "other"} {
		denied("application.get", app)
		denied("application.update", app, `{"name":"Taken"}`)
		denied("endpoint.list", app)
		denied("endpoint.create", app, `{"url":"http://127.0.0.1:9/"}`)
		denied("endpoint.update", app, endpoint, `{"url":"http://127.0.0.1:9/"}`)
		denied("message.list", app)
		denied("authentication.appPortalAccess", app, `{}`)
		denied("authentication.expireAll", app, `{}`)
	}
	denied("messageAttempt.get", own, ownMsg, attempt)
	denied("application.list")
	denied("application.getOrCreate", `{"name":"Other","uid":"other"}`)
	denied("eventType.delete", "invoice.paid")
	require.JSONEq(s.t, before, s.call("endpoint.get", other, endpoint).Raw)
	require.Len(s.t, receiver.Requests(), 1)

	for _, fields := range []string{`{"readOnly":true}`, `{"capabilities":["ViewBase"]}`} {
		reader := s.portalAccess(own, fields)
		reader.call("endpoint.get", own, ownEndpoint)
		reader.refused(http.StatusForbidden, "endpoint.getSecret", own, ownEndpoint)
		reader.refused(http.StatusForbidden, "endpoint.delete", own, ownEndpoint)
	}
}

func endingAccess(s scene) {
	app := s.newApp()
	other := s.newApp()
	leaving := s.portalAccess(app, `{}`)
	staying := s.portalAccess(app, `{"expiry":3600}`)
	bystander := s.portalAccess(other, `{}`)

	leaving.call("authentication.logout")
	leaving.refused(http.StatusUnauthorized, "endpoint.list", app)
	staying.call("endpoint.list", app)

	s.call("authentication.expireAll", app, `{}`)
	staying.refused(http.StatusUnauthorized, "endpoint.list", app)
	bystander.call("endpoint.list", other)

	named := s.portalAccess(app, `{"sessionId":"user_1"}`)
	unnamed := s.portalAccess(app, `{}`)
	s.call("authentication.expireAll", app, `{"sessionIds":["user_1"]}`)
	named.refused(http.StatusUnauthorized, "endpoint.list", app)
	unnamed.call("endpoint.list", app)
}
