package svix

import (
	"fmt"
	"io"
	"net/http"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

const withContent = `{"withContent":true}`

func messages(s scene) {
	app := s.newApp()
	_, receiver := s.newEndpoint(app, http.StatusOK, `"secret":"`+firstSecret+`"`)
	const payload = `{"lines":[1,2.5,null],"note":"żółć <b> ✓"}`
	const fields = `{"eventType":"invoice.paid","eventId":"evt_1","channels":["eu"],"tags":["t1"],"payload":` + payload + `}`
	created := s.call("message.create", app, fields, withContent).has(fields)
	created.recent("timestamp")
	first := created.id()
	require.Regexp(s.t, `^msg_[0-9A-Za-z]{27}$`, first)
	request := receiver.Await(1)[0]
	require.JSONEq(s.t, payload, string(request.Body))
	require.Equal(s.t, first, request.Header.Get("svix-id"))
	require.True(s.t, s.verifies(firstSecret, request))

	require.JSONEq(s.t, created.Raw, s.call("message.get", app, first, withContent).Raw)
	require.JSONEq(s.t, created.Raw, s.call("message.get", app, "evt_1", withContent).Raw)
	s.call("message.get", app, first, `{"withContent":false}`).has(`{"payload":{}}`)
	s.refused(http.StatusConflict, "message.create", app, fields)

	second := s.call("message.create", app, `{"eventType":"never.registered","payload":{}}`).has(`{"eventId":null,"channels":null}`).id()
	require.Equal(s.t, []string{first, second}, messageIDs(receiver.Await(2)))
	require.JSONEq(s.t, created.Raw, s.call("message.list", app, withContent).Get("data.1").Raw)
	for options, want := range map[string][]string{
		`{}`:               {second, first},
		`{"channel":"eu"}`: {first},
		`{"tag":"t1"}`:     {first},
		`{"eventTypes":["never.registered","invoice.voided"]}`: {second},
		object(inHours("after", -1)):                           {second, first},
		object(inHours("after", 1)):                            nil,
		object(inHours("before", 1)):                           {second, first},
		object(inHours("before", -1)):                          nil,
	} {
		require.Equal(s.t, want, s.call("message.list", app, options).column("id"), options)
	}

	s.publish("made-by-message", `"application":{"name":"Made","uid":"made-by-message"}`)
	s.publish("made-by-message", `"application":{"name":"Ignored","uid":"made-by-message"}`)
	s.call("application.get", "made-by-message").has(`{"name":"Made"}`)
	s.invalid("uid", "message.create", "one-uid", message(`"application":{"name":"Made","uid":"another-uid"}`))
}

func routing(s scene) {
	app := s.newApp()
	all, _ := s.newEndpoint(app, http.StatusOK)
	eu, _ := s.newEndpoint(app, http.StatusOK, `"channels":["eu"]`)
	voided, _ := s.newEndpoint(app, http.StatusOK, `"filterTypes":["invoice.voided"]`)
	s.newEndpoint(app, http.StatusOK, `"disabled":true`)
	for fields, want := range map[string][]string{
		message():                                     {all},
		message(`"channels":["us"]`):                  {all},
		message(`"channels":["us","eu"]`):             {all, eu},
		`{"eventType":"invoice.voided","payload":{}}`: {all, voided},
	} {
		id := s.call("message.create", app, fields).id()
		require.ElementsMatch(s.t, want, s.call("messageAttempt.listAttemptedDestinations", app, id).column("id"), fields)
	}
}

func attempts(s scene) {
	app := s.newApp()
	good, goodReceiver := s.newEndpoint(app, http.StatusOK, `"uid":"good"`)
	bad, badReceiver := s.newEndpoint(app, http.StatusServiceUnavailable)
	goodReceiver.Handle(thank)
	msg := s.publish(app, `"eventId":"evt_1"`, `"channels":["eu"]`)
	destinations := s.await(`data.#.status`, `[2,0]`, "messageAttempt.listAttemptedDestinations", app, msg)
	destinations.at("data.0").has(`{"id":"` + bad + `","statusText":"fail","nextAttempt":null}`)
	destinations.at("data.1").has(`{"uid":"good","url":"` + goodReceiver.URL + `","statusText":"success"}`).recent("createdAt")

	success := fmt.Sprintf(`{"msgId":%q,"endpointId":%q,"url":%q,"response":"thanks","responseStatusCode":200,
		"status":0,"statusText":"success","triggerType":0}`, msg, good, goodReceiver.URL)
	attempt := s.call("messageAttempt.listByEndpoint", app, "good", withContent).at("data.0").has(success).has(`{"msg":null}`)
	attempt.recent("timestamp")
	require.Regexp(s.t, `^atmpt_[0-9A-Za-z]{27}$`, attempt.id())
	s.call("messageAttempt.get", app, "evt_1", attempt.id()).has(success)
	s.call("messageAttempt.listByEndpoint", app, good, `{"withMsg":true,"withContent":true}`).at("data.0.msg").has(message(`"id":` + quote(msg)))
	s.call("messageAttempt.listAttemptedMessages", app, bad, withContent).at("data.0").
		has(message(`"id":`+quote(msg), `"eventId":"evt_1"`, `"status":2`, `"statusText":"fail"`))
	for options, want := range map[string][]string{
		`{}`:                                {"200", "503", "503"},
		`{"status":0}`:                      {"200"},
		`{"status":2}`:                      {"503", "503"},
		`{"statusCodeClass":500}`:           {"503", "503"},
		`{"statusCodeClass":400}`:           nil,
		`{"endpointId":"good"}`:             {"200"},
		`{"channel":"us"}`:                  nil,
		`{"eventTypes":["invoice.voided"]}`: nil,
		object(inHours("before", -1)):       nil,
	} {
		require.ElementsMatch(s.t, want, s.call("messageAttempt.listByMsg", app, msg, options).column("responseStatusCode"), options)
	}
	require.Empty(s.t, s.call("messageAttempt.listByEndpoint", app, bad, `{"status":0}`).column("id"))
	require.Empty(s.t, s.call("messageAttempt.listAttemptedMessages", app, bad, `{"status":0}`).column("id"))
	s.call("endpoint.getStats", app, good).has(`{"success":1,"pending":0,"sending":0,"fail":0,"canceled":0}`)
	s.call("endpoint.getStats", app, bad, object(inHours("since", -2), inHours("until", 2))).has(`{"success":0,"fail":1}`)
	s.call("endpoint.getStats", app, bad, object(inHours("since", -5), inHours("until", -3))).has(`{"fail":0}`)

	badReceiver.Answer(http.StatusNoContent)
	for _, endpoint := range []string{good, bad} {
		s.call("messageAttempt.resend", app, msg, endpoint)
		s.await("data.0.[triggerType,status]", "[1,0]", "messageAttempt.listByEndpoint", app, endpoint)
		require.Equal(s.t, []string{"success"}, s.call("messageAttempt.listAttemptedMessages", app, endpoint).column("statusText"))
	}
	require.Equal(s.t, []string{msg, msg}, messageIDs(goodReceiver.Requests()))
	require.Equal(s.t, []string{"success", "success"}, s.call("messageAttempt.listAttemptedDestinations", app, msg).column("statusText"))
	s.refused(http.StatusNotFound, "messageAttempt.get", app, s.publish(app), attempt.id())
}

func thank(w http.ResponseWriter, _ testkit.Request) {
	_, _ = io.WriteString(w, "thanks") // the test checks what arrived
}

func waitingMessages(s scene) {
	app := s.call("application.create", `{"name":"Later","uid":"later"}`).id()
	endpoint, receiver := s.newEndpoint(app, http.StatusOK)
	created := s.call("message.create", app, message(inHours("deliverAt", 2)))
	row := s.call("messageAttempt.listAttemptedMessages", app, endpoint).at("data.0").has(`{"status":1,"statusText":"pending"}`)
	require.True(s.t, created.Get("deliverAt").Time().After(created.Get("timestamp").Time()), created.Raw)
	require.Equal(s.t, created.Get("deliverAt").Time(), row.Get("nextAttempt").Time())
	s.call("endpoint.getStats", app, endpoint).has(`{"pending":1}`)

	native := s.native.With("X-Org-Id", "later")
	native.Post("deliveries/"+native.Get("deliveries").Text("data.0.id")+"/cancel", "")
	// The Go library asks for this status only when it is given options.
	s.await("data.0.[status,statusText]", `[4,"canceled"]`, "messageAttempt.listAttemptedMessages", app, endpoint, `{}`)
	require.Empty(s.t, receiver.Requests())
}

func erasing(s scene) {
	app := s.newApp()
	endpoint, receiver := s.newEndpoint(app, http.StatusOK)
	receiver.Handle(thank)
	msg := s.publish(app)
	attempt := s.await("data.#", "1", "messageAttempt.listByMsg", app, msg).at("data.0").id()

	s.call("messageAttempt.expungeContent", app, msg, attempt)
	require.NotContains(s.t, s.call("messageAttempt.get", app, msg, attempt).has(`{"responseStatusCode":200}`).Raw, "thanks")
	s.call("message.get", app, msg, withContent).has(`{"payload":{"total":12}}`)

	s.call("message.expungeContent", app, msg)
	s.call("message.get", app, msg, withContent).has(`{"payload":{"expired":true}}`)
	require.Equal(s.t, 4, s.try("messageAttempt.resend", app, msg, endpoint).Status/100)
}

func replays(s scene) {
	app := s.newApp()
	missed := s.publish(app)
	endpoint, receiver := s.newEndpoint(app, http.StatusOK)
	delivered := s.call("message.create", app, `{"eventType":"invoice.voided","payload":{}}`).id()
	receiver.Await(1)
	receiver.Answer(http.StatusBadGateway)
	failed := s.publish(app)
	s.await("data.#.status", "[2,0]", "messageAttempt.listAttemptedMessages", app, endpoint)
	receiver.Answer(http.StatusOK)

	// Each step waits for all that it should send, so anything else shows among the next step's requests.
	seen := len(receiver.Requests())
	replay := func(method, task string, want []string, fields ...string) {
		started := s.call(method, app, endpoint, object(append(fields, inHours("since", -1))...)).has(`{"task":"` + task + `"}`)
		started.recent("updatedAt")
		require.NotEmpty(s.t, started.id())
		require.ElementsMatch(s.t, want, messageIDs(receiver.Await(seen + len(want))[seen:]), method)
		seen += len(want)
		s.await("data.#", fmt.Sprint(seen), "messageAttempt.listByEndpoint", app, endpoint)
	}
	replay("endpoint.recover", "endpoint.recover", []string{failed})
	replay("endpoint.replayMissing", "endpoint.replay", []string{missed})
	replay("endpoint.bulkReplay", "endpoint.bulk-replay", []string{delivered}, `"eventTypes":["invoice.voided"]`)
	replay("endpoint.bulkReplay", "endpoint.bulk-replay", []string{missed, delivered, failed})
}

func examples(s scene) {
	s.call("eventType.create", `{"name":"order.placed","description":"An order.","schemas":{"1":{"type":"object","examples":[{"id":"o1"}]}}}`)
	app := s.newApp()
	endpoint, receiver := s.newEndpoint(app, http.StatusOK, `"secret":"`+firstSecret+`"`)
	s.newEndpoint(app, http.StatusOK)
	msg := s.call("endpoint.sendExample", app, endpoint, `{"eventType":"order.placed"}`).has(`{"eventType":"order.placed","payload":{"id":"o1"}}`).id()
	request := receiver.Await(1)[0]
	require.JSONEq(s.t, `{"id":"o1"}`, string(request.Body))
	require.True(s.t, s.verifies(firstSecret, request))
	require.Equal(s.t, []string{endpoint}, s.call("messageAttempt.listAttemptedDestinations", app, msg).column("id"))

	// Svix does not check a message against its type's schema.
	s.call("eventType.patch", "order.placed", `{"schemas":{"1":{"type":"object","required":["id"]}}}`)
	s.call("message.create", app, `{"eventType":"order.placed","payload":{}}`)
}
