package openapi

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/schema"
	"github.com/postrider-dev/postrider/internal/testkit"
)

func (d document) checkDelivered(eventType string, request testkit.Request) error {
	d.t.Helper()
	return d.check(string(request.Body), "webhooks", eventType, "post", "requestBody", "content", request.Header.Get("Content-Type"), "schema")
}

// deliver publishes an event, and returns what the receiver got.
func deliver(server *testkit.Server, receiver *testkit.Receiver, eventType, data string) testkit.Request {
	before := len(receiver.Requests())
	server.Post("events", fmt.Sprintf(`{"event_type":%q,"data":%s}`, eventType, data)).Is(http.StatusAccepted)
	return receiver.Await(before + 1)[before]
}

func TestEveryProfilesDeliveriesAreAsDocumented(t *testing.T) {
	t.Parallel()
	for _, name := range profile.Names() {
		t.Run(name, func(t *testing.T) {
			server, receiver := testkit.Serve(t, "--profile", name, "--attempt-timeout", "2m"), testkit.NewReceiver(t, http.StatusOK)
			server.Register(receiver.URL)
			server.Do(http.MethodPut, "event-types/order.paid", `{}`).Is(http.StatusOK)
			server.Do(http.MethodPut, "event-types/secret.internal", `{"internal":true}`).Is(http.StatusOK)
			server.Do(http.MethodPut, "event-types/secret.restricted", `{"audience":"beta"}`).Is(http.StatusOK)
			server.Do(http.MethodPut, "event-types/secret.retired", `{}`).Is(http.StatusOK)
			server.Do(http.MethodDelete, "event-types/secret.retired", "").Is(http.StatusNoContent)
			d := fetch(t, server)
			assert.NotRegexp(t, `secret\.(internal|restricted|retired)`, d.Raw)

			webhooks := d.Get("webhooks").Map()
			var catalog []string
			for _, entry := range server.Get("event-types").Get("data").Array() {
				eventType, data := entry.Get("name").String(), "{}"
				if entry.Get("schema").IsObject() {
					data = string(schema.Example([]byte(entry.Get("schema").Raw)))
				}
				catalog = append(catalog, eventType)
				request := deliver(server, receiver, eventType, data)
				require.NoError(t, d.checkDelivered(eventType, request))

				sent := request.Header.Clone()
				for _, header := range webhooks[eventType].Get("post.parameters.#.name").Array() {
					require.NotEmpty(t, sent.Get(header.String()), header.String())
					sent.Del(header.String())
				}
				assert.Subset(t, []string{"Accept-Encoding", "Content-Length", "Content-Type", "User-Agent"}, slices.Collect(maps.Keys(sent)))
			}
			assert.ElementsMatch(t, catalog, slices.Collect(maps.Keys(webhooks)))
		})
	}
}

func TestADataSchemaKeepsItsMeaningInTheDocument(t *testing.T) {
	t.Parallel()
	server, receiver := testkit.Serve(t), testkit.NewReceiver(t, http.StatusOK)
	server.Register(receiver.URL)
	const number, text = `{"a":1}`, `{"a":"x"}`
	// A schema that the document cannot hold has no bad data there.
	cases := map[string]struct{ schema, good, bad string }{
		"defs":       {`{"properties":{"a":{"$ref":"#/$defs/n"}},"$defs":{"n":{"type":"integer"}}}`, number, text},
		"recursive":  {`{"properties":{"a":{"type":"integer"},"next":{"$ref":"#"}}}`, `{"next":` + number + `}`, `{"next":` + text + `}`},
		"escaped":    {`{"properties":{"a":{"$ref":"#/$defs/x~1y%20z"}},"$defs":{"x/y z":{"type":"integer"}}}`, number, text},
		"anchor":     {`{"properties":{"a":{"$ref":"#n"}},"$defs":{"x":{"$anchor":"n","type":"integer"}}}`, number, text},
		"boolean":    {`{"properties":{"a":{"$ref":"#/$defs/no"}},"$defs":{"no":false}}`, `{}`, number},
		"words":      {`{"properties":{"$ref":{"const":"#/a"},"default":{"$ref":"#/properties/$ref"}}}`, `{"$ref":"#/a","default":"#/a"}`, `{"default":1}`},
		"same:name":  {`{"properties":{"a":{"type":"integer"}}}`, number, text},
		"same.name":  {`{"properties":{"a":{"type":"string"}}}`, text, number},
		"bundled":    {`{"$id":"schema:///shop/a","properties":{"a":{"$ref":"b"}},"$defs":{"b":{"$id":"b","$ref":"#/$defs/n","$defs":{"n":{"type":"integer"}}}}}`, number, text},
		"draft7":     {`{"$schema":"http://json-schema.org/draft-07/schema#","properties":{"a":{"$ref":"#/definitions/n"}},"definitions":{"n":{"type":"integer"}}}`, number, text},
		"tuple":      {`{"$schema":"http://json-schema.org/draft-07/schema#","properties":{"a":{"items":[{"type":"integer"}]}}}`, `{"a":[1]}`, ""},
		"draft4":     {`{"$schema":"http://json-schema.org/draft-04/schema#","properties":{"a":{"minimum":0,"exclusiveMinimum":true}}}`, number, ""},
		"dynamic":    {`{"$dynamicAnchor":"n","properties":{"a":{"$dynamicRef":"#n"}}}`, `{"a":{}}`, ""},
		"metaschema": {`{"properties":{"a":{"$ref":"https://json-schema.org/draft/2020-12/schema"}}}`, `{"a":{}}`, ""},
	}
	for name, c := range cases {
		server.Do(http.MethodPut, "event-types/"+name, `{"schema":`+c.schema+`}`).Is(http.StatusOK)
	}
	d := fetch(t, server)
	for name, c := range cases {
		assert.NoError(t, d.checkDelivered(name, deliver(server, receiver, name, c.good)), name)
		if c.bad != "" {
			assert.Error(t, d.checkDelivered(name, deliver(server, receiver, name, c.bad)), name)
		}
	}
}
