package client_test

import (
	"encoding/json"
	"iter"
	"net/http"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/client"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

// served returns an admin's client of a real API.
func served(t *testing.T, options rig.Options) (*client.Client, *rig.Rig) {
	t.Helper()
	r := rig.New(t, options)
	return clientOf(t, r, r.Token), r
}

func clientOf(t *testing.T, r *rig.Rig, token string) *client.Client {
	t.Helper()
	c, err := client.New(r.URL, token, client.WithRetries(0))
	require.NoError(t, err)
	return c
}

func all[T any](t *testing.T, list iter.Seq2[T, error]) (rows []T) {
	t.Helper()
	for row, err := range list {
		require.NoError(t, err)
		rows = append(rows, row)
	}
	return rows
}

func putOrg(t *testing.T, c *client.Client, ref client.Ref) client.Organization {
	t.Helper()
	org, err := c.PutOrganization(t.Context(), ref, client.OrganizationParams{})
	require.NoError(t, err)
	return org
}

func requireRefused(t *testing.T, status int, err error) {
	t.Helper()
	var problem *client.Problem
	require.ErrorAs(t, err, &problem)
	require.Equal(t, status, problem.Status, problem.Detail)
}

func TestOwnIDsWorkInEveryCall(t *testing.T) {
	t.Parallel()
	admin, _ := served(t, rig.Options{Profile: "standard"})
	ctx := t.Context()
	_, err := admin.PutEventType(ctx, client.EventType{Name: "invoice.paid"})
	require.NoError(t, err)
	const eventRef = "evt/1 a+b%2F?#"
	for _, ref := range []client.Ref{"cus_8841", "CUS_8841", "a/b", "a%2Fb", "../x", "Müller & Söhne+1?#", "顧客:1.2"} {
		made := putOrg(t, admin, ref)
		require.EqualValues(t, ref, made.ExternalID)
		changed, err := admin.UpdateOrganizationByRef(ctx, ref, client.OrganizationParams{Metadata: map[string]string{"plan": "gold"}})
		require.NoError(t, err)
		require.Equal(t, map[string]string{"plan": "gold"}, changed.Metadata)
		require.Equal(t, changed.Metadata, putOrg(t, admin, ref).Metadata, "a repeat changes nothing")
		read, err := admin.OrganizationByRef(ctx, ref)
		require.NoError(t, err)
		require.Equal(t, made.ID, read.ID)

		org := admin.ForOrgRef(ref)
		current, err := org.CurrentOrganization(ctx)
		require.NoError(t, err)
		require.Equal(t, made.ID, current.ID)
		created, err := org.CreateEndpoint(ctx, client.EndpointParams{URL: new(rig.Nowhere), ExternalID: new(string(ref))})
		require.NoError(t, err)
		require.Equal(t, made.ID, created.OrgID)
		_, err = org.UpdateEndpointByRef(ctx, ref, client.EndpointParams{Channels: []string{"eu"}, Metadata: map[string]string{"a": "b"}})
		require.NoError(t, err)
		endpoint, err := org.EndpointByRef(ctx, ref)
		require.NoError(t, err)
		require.Equal(t, []string{"eu"}, endpoint.Channels)
		require.Equal(t, map[string]string{"a": "b"}, endpoint.Metadata)

		event := client.Event{Type: "invoice.paid", Data: []byte(`[1, 2]`), Ref: eventRef, Channels: []string{"eu"}}
		receipt, err := org.Publish(ctx, event)
		require.NoError(t, err)
		require.Equal(t, eventRef, receipt.ExternalID)
		event.OrgRef = ref
		again, err := admin.PublishBatch(ctx, []client.Event{event})
		require.NoError(t, err)
		require.Equal(t, []client.Receipt{receipt}, again)
		_, err = org.TestEndpointByRef(ctx, ref)
		require.NoError(t, err)
		found := all(t, org.Deliveries(ctx, client.DeliveryFilter{EndpointRef: ref, EventRef: eventRef}))
		require.Len(t, found, 1)
		require.Equal(t, []uuid.UUID{found[0].ID}, receipt.DeliveryIDs)

		rotated, err := org.RotateSecretByRef(ctx, ref, 0)
		require.NoError(t, err)
		secret, err := org.SecretByRef(ctx, ref)
		require.NoError(t, err)
		require.Equal(t, rotated, secret)
		_, err = org.EndpointStatsByRef(ctx, ref, time.Time{}, time.Time{})
		require.NoError(t, err)
		replay, err := org.StartReplayByRef(ctx, ref, client.ReplayParams{Since: made.CreatedAt.Add(-time.Hour)})
		require.NoError(t, err)
		require.Equal(t, created.ID, replay.EndpointID)
		require.NoError(t, org.DeleteEndpointByRef(ctx, ref))
	}
	require.NoError(t, admin.DeleteOrganizationByRef(ctx, "a/b"))
	_, err = admin.OrganizationByRef(ctx, "a/b")
	requireRefused(t, http.StatusNotFound, err)
	_, err = admin.OrganizationByRef(ctx, "a%2Fb")
	require.NoError(t, err)
}

func TestAnIDThatWouldNameSomethingElseIsNotSent(t *testing.T) {
	t.Parallel()
	c, server := scripted(t, respond(200, `{}`))
	ctx := t.Context()
	for _, ref := range []client.Ref{"", ".", "..", " cus_1", "cus_1 ", "cus\n1", "cus_\xff"} {
		require.Error(t, c.DeleteOrganizationByRef(ctx, ref), ref)
		_, err := c.TestEndpointByRef(ctx, ref)
		require.Error(t, err, ref)
		_, err = c.ForOrgRef(ref).CreatePortalLink(ctx, client.PortalLinkParams{})
		require.Error(t, err, ref)
		_, err = c.ForOrgRef(ref).Publish(ctx, event)
		require.Error(t, err, ref)
		_, err = c.ForOrgRef(ref).CreateToken(ctx, client.TokenParams{Role: client.RoleOrg})
		require.Error(t, err, ref)
	}
	_, err := c.Publish(ctx, client.Event{Type: "a.b", Data: []byte(`{}`), OrgID: uuid.New(), OrgRef: "cus_1"})
	require.ErrorContains(t, err, "set one")
	for _, err = range c.Deliveries(ctx, client.DeliveryFilter{EventID: uuid.New(), EventRef: "evt_1"}) {
		require.ErrorContains(t, err, "the filter's event")
	}
	require.Empty(t, server.requests())
}

func TestAnEventThatWasStoredAsJSONKeepsItsOwnIDs(t *testing.T) {
	t.Parallel()
	c, server := scripted(t, respond(202, `{}`))
	stored, err := json.Marshal(client.Event{Type: "a.b", Data: []byte(`{}`), Ref: "evt_1", OrgRef: "cus_1"})
	require.NoError(t, err)
	var loaded client.Event
	require.NoError(t, json.Unmarshal(stored, &loaded))
	_, err = c.Publish(t.Context(), loaded)
	require.NoError(t, err)
	require.JSONEq(t, `{"event_type":"a.b","data":{},"event_id":"evt_1","org_id":"cus_1"}`, server.requests()[0].body)
}

func TestTheVerifierAcceptsOwnIDsInEveryFormat(t *testing.T) {
	t.Parallel()
	admin, r := served(t, rig.Options{})
	const eventRef = `evt.1:a/b "c",d`
	putOrg(t, admin, "顧客 1")
	org := admin.ForOrgRef("顧客 1")
	receiver := testkit.NewReceiver(t, http.StatusOK)
	secrets := map[client.Format]string{}
	for _, format := range client.Formats() {
		endpoint, err := org.CreateEndpoint(t.Context(), client.EndpointParams{URL: &receiver.URL, Format: format})
		require.NoError(t, err)
		secrets[format] = endpoint.SigningSecret
	}
	_, err := org.Publish(t.Context(), client.Event{Type: testkit.EventType, Data: []byte(`[{"a":1}]`), Ref: eventRef})
	require.NoError(t, err)
	r.Drain()

	require.Len(t, receiver.Requests(), len(secrets))
	for _, request := range receiver.Requests() {
		format, _ := client.DetectFormat(request.Header)
		verifier, err := client.NewVerifier(client.VerifierConfig{Format: format, Secrets: []string{secrets[format]}})
		require.NoError(t, err)
		require.NoError(t, verifier.Verify(request.Header, request.Body), format)
		switch format {
		case client.FormatStandard:
			require.Equal(t, eventRef, request.Header.Get("Webhook-Id"))
		case client.FormatRialto:
			require.Equal(t, "顧客 1", gjson.GetBytes(request.Body, "org_id").Str)
		}
	}
}
