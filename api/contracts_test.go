package api_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func TestTheEntitysIDComesFromTheDataUnlessThePublisherGivesOne(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{Profile: "custody"})
	receiver := testkit.NewReceiver(t, 200)
	r.Register(receiver.URL)
	for i, c := range []struct{ event, want string }{
		{`"event_type":"transaction.created","data":{"transactionId":"tx1"}`, "tx1"},
		{`"event_type":"transaction.status.updated","data":{"transactionId":"tx1"}`, "tx1"},
		{`"event_type":"wallet.created","data":{"walletId":"w1"}`, "w1"},
		{`"event_type":"balance.updated","data":{"assetId":"BTC","vaultAccountId":"v1"}`, "v1:BTC"},
		{`"event_type":"wallet.created","entity_id":"mine","data":{"walletId":"w1"}`, "mine"},
		{`"event_type":"balance.updated","event_id":"evt_1","data":{"assetId":"BTC"}`, "evt_1"},
	} {
		id := r.Post("events", "{"+c.event+"}").Is(202).Text("delivery_ids.0")
		r.Drain()
		require.Equal(t, c.want, gjson.GetBytes(receiver.Await(i + 1)[i].Body, "entityId").String())
		require.Equal(t, c.want, r.Get("/webhooks/deliveries/"+id).Text("entityId"))
	}
}

func TestAnEarlierCatalogGainsEntityIDsAndKeepsRepeatsAndOrder(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{Profile: "custody"}, func(t *testing.T, r *rig.Rig) {
		require.NoError(t, r.DB.Write(t.Context(), func(tx *gorm.DB) error {
			return tx.Exec("UPDATE event_types SET entity_id = NULL, seeded_by = NULL").Error
		}))
		r.Register(rig.Nowhere, `"ordered":true`)
		publish := func(key string) testkit.Answer {
			return r.With("Idempotency-Key", key).Post("events", `{"event_type":"wallet.created","data":{"walletId":"w1"}}`).Is(202)
		}
		before := publish("a")
		require.Empty(t, r.Get("events/"+before.Text("event_id")).Text("entity_id"))

		require.NoError(t, r.Store.SeedCatalog(t.Context(), r.Service.Profile().Catalog))
		require.Equal(t, before.Text("event_id"), publish("a").Text("event_id"), "it is still a repeat")
		after := publish("b")
		require.Equal(t, "w1", r.Get("events/"+after.Text("event_id")).Text("entity_id"))
		require.NotNil(t, r.Delivery(after.Text("delivery_ids.0")).WaitingFor, "it does not overtake the earlier event")
	})
}

func TestANewURLGetsANewSecretWhereThePolicySaysSo(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{Profile: "custody"})
	receiver := testkit.NewReceiver(t, 200)
	endpoint := r.Register(rig.Nowhere)
	require.False(t, r.Patch(endpoint.ID, `{"name":"Ours","url":" `+rig.Nowhere+`"}`).Get("signing_secret").Exists())
	secret := r.Patch(endpoint.ID, `{"url":"`+receiver.URL+`"}`).Text("signing_secret")
	require.False(t, r.Get("webhooks/"+endpoint.ID).Get("signing_secret").Exists())
	r.Post("/webhooks/outbound/test", "").Is(202)
	r.Drain()
	request := receiver.Await(1)[0]
	require.NoError(t, oracle.Verify("custody", secret, request.Header, request.Body))
	require.ErrorIs(t, oracle.Verify("custody", endpoint.Secret, request.Header, request.Body), oracle.ErrMismatch)

	other := rig.New(t, rig.Options{Profile: "standard"})
	endpoint = other.Register(rig.Nowhere)
	require.False(t, other.Patch(endpoint.ID, `{"url":"`+receiver.URL+`"}`).Get("signing_secret").Exists())
	require.Equal(t, endpoint.Secret, other.Get("webhooks/"+endpoint.ID+"/secret").Text("signing_secret"))
}

func TestOrganizationsChooseOnlyTheFormatsThatTheOperatorLists(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{Profile: "standard", Policy: func(p *profile.Policy) { p.OfferedFormats = []string{"fractal", "standard"} }})
	require.Equal(t, []string{"standard", "fractal"}, r.Service.OfferedFormats())
	org, customer := r.NewOrg()
	customer.Register(rig.Nowhere, `"format":"Fractal"`)
	refused := customer.Post("webhooks", `{"url":"`+rig.Nowhere+`","format":"rillet"}`)
	refused.Refuses(422, "must be one of standard, fractal")

	imported := r.With("X-Org-Id", org).Register(rig.Nowhere, `"format":"rillet"`)
	customer.Patch(imported.ID, `{"name":"Still ours","format":"rillet"}`)
}

func TestByDefaultOnlyThePortalIsHeldToTheOfferedFormats(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{Profile: "standard"})
	require.Equal(t, []string{"standard"}, r.Service.OfferedFormats())
	_, customer := r.NewOrg()
	customer.Register(rig.Nowhere, `"format":"rillet"`)

	caller, err := r.Service.Authenticate(t.Context(), service.Credential{Value: customer.Token})
	require.NoError(t, err)
	session, err := r.Service.OpenSession(t.Context(), caller)
	require.NoError(t, err)
	visitor, err := r.Service.Session(t.Context(), service.Credential{Value: session.Value})
	require.NoError(t, err)
	_, err = r.Service.CreateEndpoint(t.Context(), visitor, service.EndpointInput{URL: new(rig.Nowhere), Format: new("rillet")}, "")
	require.EqualError(t, err, "format: must be one of standard")
}
