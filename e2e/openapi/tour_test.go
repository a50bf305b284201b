package openapi

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

// Between them, the tours use every operation with every field and parameter.

const (
	always  = "since=2020-01-01&until=2999-01-01"
	twoRows = "limit=2&cursor="
)

func tomorrow() string { return time.Now().Add(24 * time.Hour).UTC().Format(time.RFC3339) }

func tourServer(c checker) {
	for _, path := range []string{"/healthz", "/readyz", "/openapi.json", "/metrics", "/notifications/egress-ips", "/notifications/org"} {
		c.do(200, "GET "+path, "")
	}
	c.do(201, "POST /notifications/portal-links", "")
	c.do(200, "PATCH /notifications/org", `{"alert_emails":["ops@example.com"]}`)
}

// tourAdministration leaves the type order.paid in the catalog, and returns a new organization.
func tourAdministration(c checker) string {
	org := uuid.NewString()
	c.do(201, "POST /notifications/orgs", `{"id":"`+org+`","name":"Acme","audiences":["beta"],"alert_emails":["ops@example.com"]}`)
	c.do(409, "POST /notifications/orgs", `{"id":"`+org+`","name":"Acme"}`)
	c.do(200, "PATCH /notifications/orgs/"+org, `{"name":"Acme Ltd","audiences":null,"external_id":"cus_1","metadata":null,"alert_emails":null}`)
	c.do(200, "GET /notifications/orgs/"+org, "")
	brief := c.do(201, "POST /notifications/orgs", `{"name":"Brief","external_id":7,"metadata":{"plan":"free"}}`).Text("id")
	next := c.do(200, "GET /notifications/orgs?"+twoRows, "").Text("next_cursor")
	c.do(409, "DELETE /notifications/orgs/"+c.do(200, "GET /notifications/orgs?"+twoRows+next, "").Text("data.0.id"), "")
	c.do(204, "DELETE /notifications/orgs/"+brief, "")
	c.do(201, "PUT /notifications/orgs/cus_2", "")
	c.do(200, "PUT /notifications/orgs/cus_2", `{"name":"Two","external_id":"cus_2","metadata":{"plan":"pro"},"audiences":[],"alert_emails":[]}`)
	c.do(201, "POST /notifications/portal-links", `{"org_id":"cus_2","read_only":true}`)

	c.do(201, "POST /notifications/tokens", `{"role":"backend"}`)
	token := c.do(201, "POST /notifications/tokens", `{"role":"org","org_id":"`+org+`","read_only":true,"name":"ci","expires_at":"`+tomorrow()+`"}`).Text("id")
	c.do(200, "GET /notifications/tokens?"+twoRows, "")
	c.do(204, "DELETE /notifications/tokens/"+token, "")

	c.do(200, "PUT /notifications/event-types/order.paid", "")
	c.do(200, "PUT /notifications/event-types/order.audited",
		`{"description":"Checked.","group":"Orders","schema":{"type":"object"},"source":"shop","entity_id":"{data.id}","audience":"beta","internal":true}`)
	c.do(200, "GET /notifications/event-types?all=true", "")
	c.do(204, "DELETE /notifications/event-types/order.audited", "")
	return org
}

func tourEndpoints(c checker, prefix string) {
	receiver := testkit.NewReceiver(c.t, 200)
	fields := `"url":"` + receiver.URL + `","name":"Shop","description":"Orders.","eventTypes":["order.*"],"enabled":true,"format":"standard",
		"asymmetric":true,"filter":"true","transform":"data","headers":{"X-Key":"k"},"rate_limit":2.5,"max_concurrency":4,"ordered":true,
		"external_id":"shop","metadata":{"team":"a"},"channels":["eu"]`
	org := c.do(200, "GET /notifications/org", "").Text("id")
	oauth := `"auth":{"type":"oauth2","token_url":"` + receiver.URL + `","client_id":"a","client_secret":"b","scopes":["c"],"audience":"d"}`
	id := c.do(201, "POST "+prefix+"/webhooks", `{`+fields+`,`+oauth+`,"org_id":"`+org+`","signing_secret":"whsec_`+testkit.EncryptionKey+`"}`).Text("id")
	endpoint := prefix + "/webhooks/" + id
	c.do(200, "PATCH "+endpoint, `{`+fields+`,"auth":`+clientCertificate(c)+`}`)
	c.do(200, "GET "+prefix+"/webhooks?"+twoRows, "")
	c.do(200, "GET "+prefix+"/webhooks?failing=true&all_orgs=true", "")
	c.do(200, "PATCH "+endpoint, `{"name":null,"description":null,"filter":null,"transform":null,"headers":null,"auth":null,
		"rate_limit":null,"max_concurrency":null,"external_id":null,"metadata":null,"channels":null,"asymmetric":false}`)
	c.do(200, "PUT "+endpoint+"/subscriptions", `{"eventTypes":["*"]}`)
	c.do(200, "POST "+endpoint+"/rotate-secret", "")
	c.do(200, "POST "+endpoint+"/rotate-secret", `{"overlap_seconds":60}`)
	c.api.AwaitStatus(c.do(202, "POST "+endpoint+"/test", "").Text("delivery_id"), "success")
	for _, path := range []string{"", "/subscriptions", "/secret", "/stats", "/stats?since=2020-01-01&until=2020-01-02"} {
		c.do(200, "GET "+endpoint+path, "")
	}

	c.do(202, "POST "+endpoint+"/replay", `{"since":"2020-01-01"}`)
	replay := "replays/" + c.do(202, "POST "+endpoint+"/replay", `{"since":"2020-01-01","until":"2021-01-01","eventTypes":["order.paid"],"which":"all"}`).Text("id")
	c.do(204, "DELETE /notifications/"+replay, "")
	c.do(200, "GET /notifications/"+replay, "")

	c.do(200, "PATCH "+endpoint, `{"enabled":false}`)
	c.do(409, "POST "+endpoint+"/test", "")
	c.do(409, "POST "+endpoint+"/replay", `{"since":"2020-01-01"}`)
	c.do(204, "DELETE "+endpoint, "")
	c.do(404, "GET "+endpoint, "")
}

func clientCertificate(c checker) string {
	public, private, err := ed25519.GenerateKey(rand.Reader)
	require.NoError(c.t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(24 * time.Hour)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	require.NoError(c.t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	require.NoError(c.t, err)
	return fmt.Sprintf(`{"type":"client_certificate","certificate":%q,"private_key":%q}`,
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))
}

func tourDeliveries(c checker, org string) {
	endpoint := c.api.Register(testkit.NewReceiver(c.t, 500).URL, `"ordered":true`).ID
	const plain = `{"event_type":"order.paid","data":{"total":1.10}}`
	failing := c.do(202, "POST /notifications/events", plain).Text("delivery_ids.0")
	c.api.AwaitStatus(failing, "exhausted")
	c.do(202, "POST /notifications/deliveries/"+failing+"/retry", "")
	c.do(409, "POST /notifications/deliveries/"+failing+"/cancel", "")
	c.do(200, "GET /notifications/deliveries/"+failing, "")
	c.do(200, "GET /notifications/webhooks/"+endpoint, "")

	event := uuid.NewString()
	later := c.do(202, "POST /notifications/events", `{"event_type":"order.paid","data":{},"org_id":"`+org+`","event_id":"`+event+`","source":"shop",
		"timestamp":"2026-01-05T08:00:00Z","entity_type":"order","channels":["eu"],"entity_id":42,"ordering_key":"a","deliver_at":"`+tomorrow()+`"}`).Text("delivery_ids.0")
	c.do(409, "POST /notifications/events", `{"event_type":"order.paid","data":{},"event_id":"`+event+`"}`)
	c.do(413, "POST /notifications/events", `{"event_type":"order.paid","data":{"text":"`+strings.Repeat("a", 1<<20)+`"}}`)
	keyed := c.as(c.api.With("Idempotency-Key", "k"))
	keyed.do(202, "POST /notifications/events/batch",
		`{"org_id":"cus_1","events":[{"event_type":"order.paid","data":[],"ordering_key":"a","event_id":"evt_1"},{"event_type":"typo","data":{}}]}`)
	keyed.do(409, "POST /notifications/events/batch", `{"events":[`+plain+`]}`)

	for _, path := range []string{
		"held-events", "events", "events/" + event, "events?event_type=order.paid&" + always + "&" + twoRows, "deliveries", "deliveries/" + later,
		"deliveries?status=pending&status=failed&event_type=order.paid&endpoint_id=" + endpoint + "&event_id=" + event + "&" + always + "&" + twoRows,
	} {
		c.do(200, "GET /notifications/"+path, "")
	}
	c.do(409, "POST /notifications/deliveries/"+later+"/retry", "")
	c.do(200, "POST /notifications/deliveries/"+later+"/cancel", "")
}

// tourStories follows an event that one endpoint fails to take and another skips.
func tourStories(c checker) {
	_, api := c.api.NewOrg(`"external_id":"cus_3"`)
	owner := c.as(api)
	receiver := testkit.NewReceiver(c.t, 500)
	api.Register(receiver.URL)
	skipped := api.Register(receiver.URL, `"external_id":"ep_1"`).ID
	api.Patch(skipped, `{"enabled":false}`)
	failing := c.do(202, "POST /notifications/events",
		`{"event_type":"order.paid","data":{"by":"ada"},"org_id":"cus_3","event_id":"evt_1","entity_id":"inv_77"}`).Text("delivery_ids.0")
	api.AwaitStatus(failing, "exhausted")
	for _, path := range []string{"events/evt_1", "events/evt_1/story", "events?contains=ada", "webhooks?failing=true", "audit?target_id=ep_1&" + always + "&" + twoRows} {
		owner.do(200, "GET /notifications/"+path, "")
	}
	for _, path := range []string{"events?q=evt_1&entity_id=inv_77&", "deliveries?q=evt_1&entity_id=inv_77&", "audit?limit=250&"} {
		require.NotEmpty(c.t, c.do(200, "GET /notifications/"+path+"all_orgs=true", "").Get("data").Array())
	}

	cursor := owner.do(200, "GET /notifications/feed?event_type=order.*&wait=1&"+twoRows, "").Text("next_cursor")
	c.do(422, "GET /notifications/feed?cursor="+cursor, "")

	owner.do(409, "POST /notifications/events/evt_1/send", `{"endpoint_id":"ep_1"}`)
	api.Patch(skipped, `{"enabled":true}`)
	owner.do(202, "POST /notifications/events/evt_1/send", `{"endpoint_id":"ep_1"}`)
	owner.do(202, "POST /notifications/deliveries/"+failing+"/resend", "")
	owner.do(204, "DELETE /notifications/events/evt_1/data", "")
	owner.do(409, "POST /notifications/deliveries/"+failing+"/resend", "")
	for _, path := range []string{"events/evt_1", "events/evt_1/story", "deliveries/" + failing, "audit"} {
		owner.do(200, "GET /notifications/"+path, "")
	}
}

func tourOutbound(c checker) {
	_, owner := c.api.NewOrg()
	c = c.as(owner)
	receiver := testkit.NewReceiver(c.t, 500)
	c.do(200, "GET /webhooks/outbound", "")
	c.do(409, "POST /webhooks/outbound/test", "")
	c.do(200, "PUT /webhooks/outbound", `{"url":"`+receiver.URL+`","subscribedEventTypes":["order.paid"]}`)
	c.do(200, "GET /webhooks/outbound", "")
	delivery := c.do(202, "POST /webhooks/outbound/test", "").Text("delivery_id")
	owner.AwaitStatus(delivery, "exhausted")
	eventType := c.do(200, "GET /webhooks/deliveries/"+delivery, "").Text("eventType")
	c.do(200, "GET /webhooks/deliveries?status=dead&eventType="+eventType+"&"+twoRows, "")
	c.do(202, "POST /webhooks/deliveries/"+delivery+"/retry", "")
	c.do(200, "GET /webhooks/events/catalog", "")
}
