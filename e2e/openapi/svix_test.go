package openapi

import (
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

const (
	svixPrefix = "/api/v1"
	svixPage   = "limit=2&order=ascending&iterator="
	svixRange  = `"since":"2020-01-01T00:00:00Z","until":"2999-01-01T00:00:00Z"`
)

func tourSvix(c checker) {
	c.do(204, "GET /api/v1/health", "")
	c.do(204, "GET /api/v1/health/ping", "")
	tourSvixEventTypes(c)

	const app, fields = "/api/v1/app/shop", `{"name":"Shop","uid":"shop","metadata":{"plan":"pro"}}`
	c.do(201, "POST /api/v1/app?get_if_exists=true", fields)
	c.do(409, "POST /api/v1/app", fields)
	c.do(200, "PUT "+app, fields)
	c.do(200, "PATCH "+app, fields)
	c.do(200, "GET "+app, "")
	c.do(200, "GET /api/v1/app?"+svixPage, "")

	tourSvixEndpoints(c, app)
	tourSvixMessages(c, app, fields)

	access := `{"application":` + fields + `,"readOnly":true,"capabilities":["ViewBase"],"expiry":3600,"sessionId":"s1"}`
	token := c.do(200, "POST /api/v1/auth/app-portal-access/shop", access).Text("token")
	c.as(c.api.As(token)).do(204, "POST /api/v1/auth/logout", "")
	c.do(204, "POST /api/v1/auth/app/shop/expire-all", `{"expiry":0,"sessionIds":["s1"]}`)
	c.do(204, "DELETE "+app+"/endpoint/main", "")
	c.do(204, "DELETE "+app, "")
	c.do(204, "DELETE /api/v1/event-type/cart.filled?expunge=true", "")
}

// tourSvixEventTypes leaves the type cart.filled in the catalog.
func tourSvixEventTypes(c checker) {
	const fields = `"description":"Full.","groupName":"Carts","archived":false,"deprecated":true,"schemas":{"1":{"examples":[{"n":1}]}}`
	c.do(201, "POST /api/v1/event-type", `{"name":"cart.filled",`+fields+`}`)
	c.do(200, "PUT /api/v1/event-type/cart.filled", `{`+fields+`}`)
	c.do(200, "PATCH /api/v1/event-type/cart.filled", `{`+fields+`}`)
	c.do(200, "GET /api/v1/event-type/cart.filled", "")
	c.do(200, "GET /api/v1/event-type?with_content=true&include_archived=true&"+svixPage, "")
}

// tourSvixEndpoints leaves an endpoint with the uid main.
func tourSvixEndpoints(c checker, app string) {
	endpoint := app + "/endpoint/main"
	secret := `"whsec_` + testkit.EncryptionKey + `"`
	fields := `{"url":"` + testkit.NewReceiver(c.t, 200).URL + `","uid":"main","description":"Carts.","disabled":false,"format":"svix",
		"eventTypes":["cart.filled"],"filterTypes":["cart.filled"],"channels":["eu"],"throttleRate":100,"rateLimit":100,
		"metadata":{"team":"a"},"headers":{"X-Team":"a"},"secret":` + secret + `}`
	c.do(201, "POST "+app+"/endpoint", fields)
	c.do(200, "PUT "+endpoint, fields)
	c.do(200, "PATCH "+endpoint, fields)
	c.do(200, "GET "+app+"/endpoint?"+svixPage, "")
	c.do(204, "PUT "+endpoint+"/headers", `{"headers":{"X-Team":"b","X-Old":"c"}}`)
	c.do(204, "PATCH "+endpoint+"/headers", `{"headers":{"Authorization":"Basic a"},"deleteHeaders":["X-Old"]}`)
	c.do(200, "POST "+endpoint+"/secret/rotate", `{"key":`+secret+`,"gracePeriodSeconds":60}`)
	for _, path := range []string{"", "/headers", "/secret", "/stats?since=2020-01-01&until=2020-01-02"} {
		c.do(200, "GET "+endpoint+path, "")
	}
	c.do(202, "POST "+endpoint+"/send-example", `{"eventType":"cart.filled","exampleIndex":0}`)
	c.do(202, "POST "+endpoint+"/recover", `{`+svixRange+`}`)
	c.do(202, "POST "+endpoint+"/replay-missing", `{`+svixRange+`}`)
	c.do(202, "POST "+endpoint+"/bulk-replay", `{`+svixRange+`,"eventTypes":["cart.filled"]}`)
}

func tourSvixMessages(c checker, app, application string) {
	message := app + "/msg/first"
	c.do(202, "POST "+app+"/msg?with_content=true", `{"eventType":"cart.filled","payload":{"n":2},"eventId":"first","channels":["eu"],
		"tags":["a"],"deliverAt":"2020-01-01T00:00:00Z","application":`+application+`}`)
	attempt := message + "/attempt/" + c.api.AwaitField(app+"/attempt/msg/first", "data.#", "1").Text("data.0.id")

	const filters = "with_content=true&event_types=cart.filled&channel=eu&tag=a&after=2020-01-01T00:00:00Z&before=2999-01-01T00:00:00Z&" + svixPage
	const statuses = "status=0&expanded_statuses=true&"
	for _, path := range []string{
		app + "/msg?" + filters,
		app + "/endpoint/main/msg?" + statuses + filters,
		app + "/attempt/endpoint/main?with_msg=true&status_code_class=200&" + statuses + filters,
		app + "/attempt/msg/first?endpoint_id=main&status_code_class=200&" + statuses + filters,
		message + "/endpoint?expanded_statuses=true&" + svixPage,
	} {
		require.Len(c.t, c.do(200, "GET "+path, "").Get("data").Array(), 1, path)
	}
	c.do(200, "GET "+message+"?with_content=true", "")
	c.do(200, "GET "+attempt, "")
	c.do(202, "POST "+message+"/endpoint/main/resend", "")
	c.do(204, "DELETE "+attempt+"/content", "")
	c.do(204, "DELETE "+message+"/content", "")
}
