package api_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func TestAChangeRefusesFieldsInItsQuery(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	endpoint := r.Register(rig.Nowhere)
	r.Post("tokens?read_only=true", `{"role":"backend"}`).Refuses(422, "read_only")
	r.Post("webhooks/"+endpoint.ID+"/rotate-secret?overlap_seconds=3600", "").Refuses(422, "overlap_seconds")
	r.Post("events?customer_id=cus_B", testkit.Event(`{}`)).Refuses(422, "customer_id")
	require.Empty(t, r.All("events?"))
}

func TestANullOrganizationIsRefusedWhereOrganizationsAreCreated(t *testing.T) {
	t.Parallel()
	event := testkit.Event(`{}`, `"org_id":null`)
	r := rig.New(t, rig.Options{CreateOrgs: true})
	r.Post("events", event).Refuses(422, "org_id", "null")
	r.Post("events/batch", `{"events":[`+event+`]}`).Refuses(422, "org_id", "null")
	r.Post("webhooks", `{"org_id":null,"url":"`+rig.Nowhere+`"}`).Refuses(422, "org_id", "null")
	r.Post("portal-links", `{"org_id":null}`).Refuses(422, "org_id", "null")
	r.Post("events?org_id=cus_1", event).Is(http.StatusAccepted)
	r.Post("tokens", `{"role":"admin","org_id":null}`).Is(http.StatusCreated)

	rig.New(t, rig.Options{}).Post("events", event).Is(http.StatusAccepted)
}

func TestAnAmbiguousIDIsRefused(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{CreateOrgs: true})
	twice := testkit.Event(`{}`, `"org_id":"cus_A"`, `"org_id":"cus_B"`)
	r.Post("events", twice).Refuses(422, "org_id", "twice")
	r.Post("events/batch", `{"events":[`+twice+`]}`).Refuses(422, "org_id", "twice")
	r.Post("portal-links", `{"org_id":"cus_A","org_id":"cus_B"}`).Refuses(422, "org_id", "twice")
	r.Post("events", testkit.Event(`{"org_id":"theirs"}`, `"org_id":"cus_A"`)).Is(http.StatusAccepted)

	r.Post("events", testkit.Event(`{}`, `"org_id":8841.0`)).Refuses(422, "org_id", "fraction")
	r.Post("events", testkit.Event(`{}`, `"id":"evt_1"`)).Refuses(422, "did you mean event_id")
}

func TestANullReadOnlyGrantsNothing(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	r.Post("portal-links", `{"read_only":null}`).Refuses(422, "read_only")
	r.Post("tokens", `{"role":"backend","read_only":null}`).Refuses(422, "read_only")
}
