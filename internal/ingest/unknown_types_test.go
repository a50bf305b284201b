package ingest_test

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

const invoicePaid = `{"event_type":"invoice.paid","data":{},"org_id":"cus_1"}`

func TestAReplaySendsAHeldEventOnceItsTypeIsRegistered(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{CreateOrgs: true}, func(t *testing.T, r *rig.Rig) {
		first, second := testkit.NewReceiver(t, 200), testkit.NewReceiver(t, 200)
		r.Register(first.URL, `"org_id":"cus_1"`, `"external_id":"first"`)
		r.Register(second.URL, `"org_id":"cus_1"`, `"external_id":"second"`)
		owner := r.As(r.Post("tokens", `{"role":"org","org_id":"cus_1"}`).Text("token"))
		replay := func(endpoint string) {
			id := owner.Post("webhooks/"+endpoint+"/replay", `{"since":"2020-01-01"}`).Is(202).Text("id")
			for range 2 { // the second completes it
				_, err := rig.Run[uuid.UUID, activities.ReplayProgress](r, activities.ReplayStepName, uuid.MustParse(id))
				require.NoError(t, err)
				r.Drain()
			}
		}
		require.Equal(t, "unknown_event_type", r.Post("events", invoicePaid).Is(202).Text("filtered"))
		r.Post("events", invoicePaid).Is(202)
		r.Post("events", `{"event_type":"invoice.secret","data":{},"org_id":"cus_1"}`).Is(202)
		assert.JSONEq(t, `[["invoice.secret","cus_1",1,false],["invoice.paid","cus_1",2,false]]`,
			r.Get("held-events").Text("data.#.[event_type,org_external_id,count,registered]"))
		replay("first")
		require.Empty(t, first.Requests())
		require.Empty(t, owner.All("events?"))

		r.Do("PUT", "event-types/invoice.paid", `{"source":"billing"}`).Is(200)
		r.Do("PUT", "event-types/invoice.secret", `{"internal":true}`).Is(200)
		assert.Equal(t, "true", r.Get("held-events?org_id=cus_1").Text("data.1.registered"))
		for _, endpoint := range []string{"first", "second", "first"} {
			replay(endpoint)
		}
		require.Len(t, first.Requests(), 2)
		assert.Len(t, second.Requests(), 2)
		assert.Equal(t, "billing", gjson.GetBytes(first.Requests()[0].Body, "source").String())
		assert.Len(t, owner.All("events?"), 2)
		assert.JSONEq(t, `["invoice.secret"]`, r.Get("held-events").Text("data.#.event_type"))
	})
}

func TestHeldEventsAreLoggedOnceForEachType(t *testing.T) {
	t.Parallel()
	var log bytes.Buffer
	r := rig.New(t, rig.Options{Log: slog.New(slog.NewTextHandler(&log, nil))})
	for _, name := range []string{"a.b", "a.b", "c.d", testkit.EventType, "a.b"} {
		request := request(r.Service.DefaultOrg(), 2)
		request.Events[0].Type = name
		_, err := r.Ingester.Publish(t.Context(), request)
		require.NoError(t, err)
	}
	lines := strings.Split(strings.TrimSpace(log.String()), "\n")
	require.Len(t, lines, 2)
	assert.Contains(t, lines[0], "event_type=a.b")
	assert.Contains(t, lines[1], "event_type=c.d")
}

func TestAnUnknownTypeCanBeDelivered(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{CreateOrgs: true, UnknownTypes: ingest.Deliver}, func(t *testing.T, r *rig.Rig) {
		r.Register(rig.Nowhere, `"org_id":"cus_1"`, `"eventTypes":["invoice.paid"]`)
		r.Register(rig.Nowhere, `"org_id":"cus_1"`, `"eventTypes":["refund.*"]`)
		assert.Len(t, r.Post("events", invoicePaid).Is(202).Get("delivery_ids").Array(), 1)
		assert.Contains(t, r.Get("event-types").Body, `"invoice.paid"`)
		r.Post("events", `{"event_type":"endpoint.disabled","data":{}}`).Refuses(422, "notices")

		r.Do("DELETE", "event-types/invoice.paid", "").Is(204)
		assert.Equal(t, "unknown_event_type", r.Post("events", invoicePaid).Is(202).Text("filtered"))
	})
}

func TestAnUnknownTypeCanBeRefused(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{CreateOrgs: true, UnknownTypes: ingest.Refuse})
	refused := r.Post("events/batch", `{"events":[`+testkit.Event(`{}`)+`,`+invoicePaid+`]}`)
	refused.Refuses(422, "PUT /notifications/event-types/invoice.paid")
	assert.Equal(t, "events[1].event_type", refused.Text("field"))
	assert.Empty(t, r.All("events?"))
	assert.Len(t, r.All("orgs?"), 1)
}
