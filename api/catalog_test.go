package api_test

import (
	"net/url"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func TestATypeKeepsItsEntityIDUntilThatIsRemoved(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{Profile: "custody"}, func(t *testing.T, r *rig.Rig) {
		const route = "event-types/wallet.created"
		listed := func() string { return r.Get("event-types").Text(`data.#(name=="wallet.created").entity_id`) }
		require.Equal(t, "{data.walletId}", r.Do("PUT", route, `{"description":"New words."}`).Is(200).Text("entity_id"))
		require.Equal(t, "{data.wallet.id}", r.Do("PUT", route, `{"entity_id":"{data.wallet.id}"}`).Is(200).Text("entity_id"))
		r.Do("PUT", route, `{"entity_id":"walletId"}`).Refuses(422, "entity_id", "{data.id}")
		require.Equal(t, "{data.wallet.id}", listed())

		require.Equal(t, "null", r.Do("PUT", route, `{"entity_id":null}`).Is(200).Get("entity_id").Raw)
		require.NoError(t, r.Store.SeedCatalog(t.Context(), r.Service.Profile().Catalog))
		require.Empty(t, listed(), "a start does not undo what the admin did")
	})
}

func TestATypesNameIsThePathsAndIsRefusedWithAReason(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{Profile: "standard"})
	r.Do("PUT", "event-types/invoice.paid", `{"name":"invoice.voided"}`).Refuses(422, "name", "differs from the name in the path")
	r.Do("PUT", "event-types/invoice.paid", `{"name":7}`).Refuses(422, "name")
	require.Empty(t, r.Get("event-types").Get("data").Array())
	created := r.Do("PUT", "event-types/invoice.paid", `{"name":"invoice.paid"}`).Is(200)
	require.JSONEq(t, created.Body, r.Do("PUT", "event-types/invoice.paid", created.Body).Is(200).Body)

	const why = "HTTP headers and URL paths"
	for _, name := range []string{"invoice paid", "invoice/paid", "請求書.paid"} {
		r.Do("PUT", "event-types/"+url.PathEscape(name), `{}`).Refuses(422, why)
		r.Post("events", `{"event_type":"`+name+`","data":{}}`).Refuses(422, why)
		r.Post("webhooks", `{"url":"`+rig.Nowhere+`","eventTypes":["`+name+`"]}`).Refuses(422, why)
	}
}

func TestAPrefixOfCapitalsSubscribesToItsTypes(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{Profile: "rialto-bridge"})
	r.Post("/webhooks", `{"url":"`+rig.Nowhere+`","eventTypes":["TRANSACTION_*"]}`).Is(201)
	for eventType, deliveries := range map[string]int{"TRANSACTION_CREATED": 1, "TRANSACTION_DISMISSED": 1, "BANK_ACCOUNT_APPROVED": 0} {
		receipt := r.Post("events", `{"event_type":"`+eventType+`","data":{}}`).Is(202)
		require.Len(t, receipt.Get("delivery_ids").Array(), deliveries, eventType)
	}
	r.Post("/webhooks", `{"url":"`+rig.Nowhere+`","eventTypes":["ONBOARDING_*"]}`).Refuses(422, "matches no event type")
}

func TestABackendManagesTheCatalogWithoutNamingAnOrganization(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{Profile: "standard", CreateOrgs: true})
	backend := r.As(r.Post("tokens", `{"role":"backend"}`).Is(201).Text("token"))
	backend.Do("PUT", "event-types/invoice.paid", `{}`).Is(200)
	backend.Do("PUT", "event-types/wire.sent", `{"audience":"banks"}`).Is(200)
	backend.Do("PUT", "orgs/bank", `{"audiences":["banks"]}`).Is(201)
	require.Equal(t, `["invoice.paid"]`, backend.Get("event-types").Text("data.#.name"))
	for _, query := range []string{"all=true", "org_id=bank"} {
		require.Equal(t, `["invoice.paid","wire.sent"]`, backend.Get("event-types?"+query).Text("data.#.name"))
	}

	backend.Post("webhooks", `{"org_id":"new","url":"`+rig.Nowhere+`","eventTypes":["wire.sent"]}`).Refuses(422, "not an event type")
	backend.Do("GET", "orgs/new", "").Refuses(404)
	backend.Register(rig.Nowhere, `"org_id":"new"`, `"eventTypes":["invoice.paid"]`)
	backend.Do("DELETE", "event-types/invoice.paid", "").Is(204)
}

func TestASubscriptionAheadOfTheCatalogRevealsAndGetsNoRestrictedType(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{Profile: "rialto-bridge", UnknownTypes: ingest.Deliver})
	org, customer := r.NewOrg()
	customer.Register(rig.Nowhere, `"eventTypes":["CLIENT_VERIFIED","REFUND_*"]`)
	for eventType, deliveries := range map[string]int{"CLIENT_VERIFIED": 0, "REFUND_SENT": 1} {
		receipt := r.Post("events", `{"org_id":"`+org+`","event_type":"`+eventType+`","data":{}}`).Is(202)
		require.Len(t, receipt.Get("delivery_ids").Array(), deliveries, eventType)
	}
	for pattern, why := range map[string]string{" endpoint.disabled": "notices", "REFUND*": "a star", "a b": "cannot contain"} {
		customer.Post("webhooks", `{"url":"`+rig.Nowhere+`","eventTypes":["`+pattern+`"]}`).Refuses(422, why)
	}
}
