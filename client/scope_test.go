package client_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/client"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func TestAClientForAnOrganizationStillMakesServerWideCalls(t *testing.T) {
	t.Parallel()
	admin, r := served(t, rig.Options{})
	ctx := t.Context()
	acme := putOrg(t, admin, "acme")
	bound := admin.ForOrg(acme.ID)

	other, err := bound.CreateOrganization(ctx, client.OrganizationParams{Name: new("Other")})
	require.NoError(t, err)
	_, err = bound.UpdateOrganization(ctx, other.ID, client.OrganizationParams{Name: new("Another")})
	require.NoError(t, err)
	require.Len(t, all(t, bound.Organizations(ctx)), 3)
	_, err = bound.PutEventType(ctx, client.EventType{Name: "deal.won"})
	require.NoError(t, err)

	_, err = bound.Publish(ctx, client.Event{Type: "deal.won", Data: []byte(`{}`), OrgID: other.ID})
	require.NoError(t, err)
	require.Len(t, r.With("X-Org-Id", other.ID.String()).All("events?"), 1)
	require.Empty(t, r.With("X-Org-Id", "acme").All("events?"))
	require.NoError(t, bound.RetireEventType(ctx, "deal.won"))

	publisher, err := bound.CreateToken(ctx, client.TokenParams{Role: client.RolePublisher})
	require.NoError(t, err)
	others, err := bound.CreateToken(ctx, client.TokenParams{Role: client.RoleOrg, OrgID: other.ID})
	require.NoError(t, err)
	require.Equal(t, other.ID, others.OrgID)
	own, err := bound.CreateToken(ctx, client.TokenParams{Role: client.RoleOrg})
	require.NoError(t, err)
	require.Equal(t, acme.ID, own.OrgID)
	require.Len(t, all(t, bound.Tokens(ctx)), 3)
	require.NoError(t, bound.DeleteToken(ctx, publisher.ID))
	require.NoError(t, bound.DeleteOrganization(ctx, other.ID))
}

func TestAConfinedClientReachesNoOtherOrganization(t *testing.T) {
	t.Parallel()
	admin, r := served(t, rig.Options{})
	ctx := t.Context()
	acme, other := putOrg(t, admin, "acme"), putOrg(t, admin, "other")
	confined := admin.ConfinedTo("acme")

	_, err := confined.Publish(ctx, client.Event{Type: testkit.EventType, Data: []byte(`{}`), OrgID: acme.ID})
	require.NoError(t, err)
	_, err = confined.PublishBatch(ctx, []client.Event{
		{Type: testkit.EventType, Data: []byte(`{}`)},
		{Type: testkit.EventType, Data: []byte(`{}`), OrgID: other.ID},
	})
	requireRefused(t, http.StatusUnprocessableEntity, err)
	require.Len(t, r.With("X-Org-Id", "acme").All("events?"), 1)
	require.Empty(t, r.With("X-Org-Id", "other").All("events?"))

	_, err = confined.PutEventType(ctx, client.EventType{Name: "deal.won"})
	requireRefused(t, http.StatusUnprocessableEntity, err)
	require.Error(t, confined.DeleteOrganization(ctx, other.ID))
	require.Len(t, all(t, confined.Organizations(ctx)), 1)
	_, err = admin.CreateToken(ctx, client.TokenParams{Role: client.RoleOrg, OrgRef: "other"})
	require.NoError(t, err)
	require.Empty(t, all(t, confined.Tokens(ctx)))
}

func TestABackendFindsHeldEventsAndAReadOnlyTokenChangesNothing(t *testing.T) {
	t.Parallel()
	admin, r := served(t, rig.Options{})
	ctx := t.Context()
	token, err := admin.CreateToken(ctx, client.TokenParams{Role: client.RoleBackend})
	require.NoError(t, err)
	backend := clientOf(t, r, token.Value)
	for _, org := range []client.Ref{"acme", "other"} {
		putOrg(t, backend, org)
		receipt, err := backend.ForOrgRef(org).Publish(ctx, client.Event{Type: "deal.won", Data: []byte(`{}`)})
		require.NoError(t, err)
		require.Equal(t, client.FilteredUnknown, receipt.Filtered)
	}
	held, err := backend.HeldEvents(ctx)
	require.NoError(t, err)
	require.Len(t, held, 2)
	put, err := backend.PutEventType(ctx, client.EventType{Name: "deal.won", EntityID: new("{data.id}")})
	require.NoError(t, err)
	require.Equal(t, new("{data.id}"), put.EntityID)
	held, err = backend.ForOrgRef("acme").HeldEvents(ctx)
	require.NoError(t, err)
	require.Len(t, held, 1)
	require.Equal(t, "acme", held[0].OrgExternalID)
	require.Equal(t, 1, held[0].Count)
	require.True(t, held[0].Registered)
	require.NotZero(t, held[0].FirstAt)
	link, err := backend.ForOrgRef("acme").CreatePortalLink(ctx, client.PortalLinkParams{ReadOnly: true})
	require.NoError(t, err)
	require.Contains(t, link.URL, "https://hooks.example/")

	token, err = admin.CreateToken(ctx, client.TokenParams{Role: client.RoleOrg, OrgRef: "acme", ReadOnly: true})
	require.NoError(t, err)
	require.True(t, token.ReadOnly)
	reader := clientOf(t, r, token.Value)
	require.Empty(t, all(t, reader.Endpoints(ctx)))
	_, err = reader.CreateEndpoint(ctx, client.EndpointParams{URL: new(rig.Nowhere)})
	requireRefused(t, http.StatusForbidden, err)
}
