package store_test

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/keyring"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

// auditTable returns every entry, oldest first.
func auditTable(t *testing.T, database *db.DB) []models.AuditEntry {
	t.Helper()
	var entries []models.AuditEntry
	require.NoError(t, database.Read(t.Context()).Order("seq").Find(&entries).Error)
	return entries
}

func lastEntry(t *testing.T, r *rig.Rig) models.AuditEntry {
	t.Helper()
	entries := auditTable(t, r.DB)
	require.NotEmpty(t, entries)
	return entries[len(entries)-1]
}

func changesOf(entry models.AuditEntry) []string {
	var lines []string
	for _, change := range entry.Changes {
		lines = append(lines, fmt.Sprintf("%s %s %s", change.Field, change.Old, change.New))
	}
	return lines
}

func callerOf(t *testing.T, r *rig.Rig, token string) service.Caller {
	t.Helper()
	caller, err := r.Service.Authenticate(t.Context(), service.Credential{Value: token})
	require.NoError(t, err)
	return caller
}

// sessionOf opens a session, and returns the caller that it is.
func sessionOf(t *testing.T, r *rig.Rig, caller service.Caller) service.Caller {
	t.Helper()
	pass, err := r.Service.OpenSession(t.Context(), caller)
	require.NoError(t, err)
	session, err := r.Service.Session(t.Context(), service.Credential{Value: pass.Value})
	require.NoError(t, err)
	return session
}

// actionsSeen returns the actions that a caller is shown, oldest first.
func actionsSeen(t *testing.T, r *rig.Rig, caller service.Caller, filter service.AuditFilter) []models.AuditAction {
	t.Helper()
	var actions []models.AuditAction
	for page := (service.Page{Limit: 2}); ; {
		found, err := r.Service.Audit(t.Context(), caller, filter, page)
		require.NoError(t, err)
		for _, entry := range found.Rows {
			actions = slices.Insert(actions, 0, entry.Action)
		}
		if found.NextCursor == "" {
			return actions
		}
		page.Cursor = found.NextCursor
	}
}

func TestEveryKindOfChangeLeavesOneEntry(t *testing.T) {
	options := rig.Options{Policy: func(p *profile.Policy) { p.DisableOnGone = true }}
	rig.OnBothDatabases(t, options, func(t *testing.T, r *rig.Rig) {
		const admin, bot = "the admin token", "the token deploy-bot"
		var walked []models.AuditAction
		var belongsTo *uuid.UUID
		count := 0
		logged := func(action models.AuditAction, actor, target string, changes ...string) {
			t.Helper()
			entries := auditTable(t, r.DB)
			require.Len(t, entries, count+1)
			entry := entries[count]
			require.Equal(t, action, entry.Action)
			require.Equal(t, actor, entry.Actor)
			require.Equal(t, belongsTo, entry.OrgID)
			require.Subset(t, changesOf(entry), changes)
			if target != "" {
				require.Equal(t, target, entry.TargetID)
			}
			walked = append(walked, action)
			count++
		}

		r.Do("PUT", "event-types/order.paid", `{"description":"Paid."}`).Is(200)
		logged(models.AuditEventTypePut, admin, "order.paid", `name null "order.paid"`, `description null "Paid."`)
		r.Do("PUT", "event-types/order.paid", `{"description":"Settled.","schema":{"type": "object"}}`).Is(200)
		logged(models.AuditEventTypePut, admin, "order.paid", `description "Paid." "Settled."`, `schema null {"type":"object"}`)
		r.Do("DELETE", "event-types/order.paid", "").Is(204)
		logged(models.AuditEventTypeRetire, admin, "order.paid", `description "Settled." null`)
		require.NoError(t, r.Store.ForgetEventTypes(t.Context(), []string{"shares.issued", "never.known"}))
		logged(models.AuditEventTypePrune, models.ActorOperator, "shares.issued", `name "shares.issued" null`)

		orgID := r.Post("orgs", `{"name":"Acme","external_id":"cus_1"}`).Is(201).Text("id")
		belongsTo = new(uuid.MustParse(orgID))
		logged(models.AuditOrganizationCreate, admin, orgID, `name null "Acme"`, `external_id null "cus_1"`)
		r.Do("PATCH", "orgs/cus_1", `{"name":"Acme Ltd","audiences":["beta"]}`).Is(200)
		logged(models.AuditOrganizationUpdate, admin, orgID, `name "Acme" "Acme Ltd"`, `audiences null ["beta"]`)
		token := r.Post("tokens", `{"role":"org","org_id":"cus_1","name":"deploy-bot"}`).Is(201)
		logged(models.AuditTokenCreate, admin, token.Text("id"), `role null "org"`, `name null "deploy-bot"`)
		org := r.As(token.Text("token"))
		caller := callerOf(t, r, org.Token)
		_, err := r.Service.SetAlertEmails(t.Context(), caller, []string{"ops@example.com"})
		require.NoError(t, err)
		logged(models.AuditOrganizationUpdate, bot, orgID, `alert_emails null ["ops@example.com"]`)

		org.Post("portal-links", "").Is(201)
		logged(models.AuditLinkCreate, bot, "", `read_only null false`)
		session := sessionOf(t, r, caller)
		logged(models.AuditSessionOpen, bot, "")
		require.NoError(t, r.Service.CloseSession(t.Context(), session))
		logged(models.AuditSessionClose, bot+" in the portal", "")

		manager, err := r.Service.ActAs(t.Context(), r.Service.Admin(), *belongsTo)
		require.NoError(t, err)
		require.NoError(t, r.Service.ExpireAccess(t.Context(), manager, 0, nil))
		logged(models.AuditLinkExpire, admin, orgID)

		receiver := testkit.NewReceiver(t, 500)
		endpoint := org.Register(receiver.URL, `"eventTypes":["subscription.created"]`).ID
		logged(models.AuditEndpointCreate, bot, endpoint, `enabled null true`, `signing_secret null "********"`)
		missed := r.Post("events", testkit.Event(`{}`, `"org_id":"cus_1"`)).Is(202).Text("event_id")
		r.With("X-Org-Id", "cus_1").Patch(endpoint, `{"eventTypes":["kyc.*"],"rate_limit":2500}`)
		logged(models.AuditEndpointUpdate, admin, endpoint)
		require.Equal(t, []string{`eventTypes ["subscription.created"] ["kyc.*"]`, `rate_limit null 2500`}, changesOf(lastEntry(t, r)))
		org.Patch(endpoint, `{"rate_limit":0}`)
		logged(models.AuditEndpointUpdate, bot, endpoint, `rate_limit 2500 null`)
		org.Post("webhooks/"+endpoint+"/rotate-secret", "").Is(200)
		logged(models.AuditEndpointRotate, bot, endpoint, `signing_secret "********" "********"`)

		sent, err := r.Service.SendEvent(t.Context(), caller, uuid.MustParse(missed), uuid.MustParse(endpoint))
		require.NoError(t, err)
		delivery := sent.ID.String()
		logged(models.AuditEventSend, bot, missed, `endpoint_id null "`+endpoint+`"`)
		r.Drain()
		attempt := uuid.MustParse(org.Get("deliveries/" + delivery).Text("attempts.0.id"))
		require.NoError(t, r.Service.EraseResponse(t.Context(), caller, sent.EventSeq, attempt))
		logged(models.AuditDeliveryEraseResponse, bot, delivery, `attempt_id null "`+attempt.String()+`"`)
		org.Post("deliveries/"+delivery+"/retry", "").Is(202)
		logged(models.AuditDeliveryRetry, bot, delivery)
		org.Post("deliveries/"+delivery+"/cancel", "").Is(200)
		logged(models.AuditDeliveryCancel, bot, delivery, `status "failed" "cancelled"`)
		resent, err := r.Service.Resend(t.Context(), caller, sent.ID)
		require.NoError(t, err)
		logged(models.AuditDeliveryResend, bot, delivery, `superseded_by null "`+resent.ID.String()+`"`)

		replay := org.Post("webhooks/"+endpoint+"/replay", `{"since":"2020-01-01"}`).Is(202).Text("id")
		logged(models.AuditReplayStart, bot, endpoint, `replay_id null "`+replay+`"`, `since null "2020-01-01T00:00:00Z"`)
		org.Do("DELETE", "replays/"+replay, "").Is(204)
		logged(models.AuditReplayStop, bot, endpoint, `replay_id "`+replay+`" null`)

		receiver.Answer(410)
		r.Drain()
		logged(models.AuditEndpointDisable, models.ActorPostrider, endpoint, `enabled true false`)
		require.NoError(t, r.Service.EraseEventData(t.Context(), caller, uuid.MustParse(missed)))
		logged(models.AuditEventErase, bot, missed)
		org.Do("DELETE", "webhooks/"+endpoint, "").Is(204)
		logged(models.AuditEndpointDelete, bot, endpoint, `eventTypes ["kyc.*"] null`)
		require.Len(t, actionsSeen(t, r, caller, service.AuditFilter{}), count-4, "all but the catalog's")
		r.Do("DELETE", "tokens/"+token.Text("id"), "").Is(204)
		logged(models.AuditTokenDelete, admin, token.Text("id"), `name "deploy-bot" null`)

		r.Do("DELETE", "orgs/cus_1", "").Is(204)
		count = 4 // the catalog's entries
		belongsTo = nil
		logged(models.AuditOrganizationDelete, admin, orgID)
		require.Equal(t, []string{`external_id "cus_1" null`}, changesOf(lastEntry(t, r)))

		bad := models.BadMessage{Reason: "it came too early", Message: models.Message{Body: []byte(testkit.Event(`{}`, `"org_id":"cus_2"`))}}
		require.NoError(t, r.Store.AddBadMessages(t.Context(), []models.BadMessage{bad, bad}))
		kept, err := r.Store.BadMessages(t.Context(), store.Page{Limit: 2})
		require.NoError(t, err)
		require.NoError(t, r.Service.DiscardBadMessage(t.Context(), callerOf(t, r, r.Token), kept.Rows[0].ID))
		logged(models.AuditBadMessageDiscard, admin, kept.Rows[0].ID.String())
		r.Post("orgs", `{"name":"Late","external_id":"cus_2"}`).Is(201)
		count++
		_, err = r.Service.RetryBadMessage(t.Context(), callerOf(t, r, r.Token), kept.Rows[1].ID, models.Ref{})
		require.NoError(t, err)
		logged(models.AuditBadMessageRetry, admin, kept.Rows[1].ID.String())

		slices.Sort(walked)
		require.ElementsMatch(t, models.AuditActions(), slices.Compact(walked))
	})
}

func TestNoSecretGetsIntoTheAuditLog(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{Profile: "standard"}, func(t *testing.T, r *rig.Rig) {
		const planted = "Zq7PLANTED9x"
		const address = "http://" + planted + "u:" + planted + "p@127.0.0.1:1/hooks/" + planted + "?key=" + planted
		chosen := base64.StdEncoding.EncodeToString([]byte(planted + planted))
		oauth := func(suffix string) string {
			return fmt.Sprintf(`"auth":{"type":"oauth2","token_url":"http://127.0.0.1:1/oauth?key=%[1]s","client_id":"%[1]s","client_secret":"%[1]s"}`, planted+suffix)
		}
		endpoint := r.Register(address, `"signing_secret":"whsec_`+chosen+`"`, `"asymmetric":true`,
			`"headers":{"X-Key":"`+planted+`","X-Same":"`+planted+`"}`, oauth("")).ID
		stored, err := r.Store.Endpoint(t.Context(), store.Scope{OrgID: r.Service.DefaultOrg()}, uuid.MustParse(endpoint))
		require.NoError(t, err)

		r.Patch(endpoint, `{"url":"`+address+`2","headers":{"X-Key":"`+planted+`2","X-Same":"********"},`+oauth("2")+`}`)
		const masked, maskedOAuth = `"http://********@127.0.0.1:1/hooks/********?key=********"`, `"http://127.0.0.1:1/oauth?key=********"`
		require.Equal(t, []string{
			`auth.client_id "********" "********"`, `auth.client_secret "********" "********"`, "auth.token_url " + maskedOAuth + " " + maskedOAuth,
			`headers.X-Key "********" "********"`, "url " + masked + " " + masked,
		}, changesOf(lastEntry(t, r)), "it says which secrets changed")

		certFile, keyFile := testkit.SelfSigned(t)
		certificate, err := os.ReadFile(certFile)
		require.NoError(t, err)
		key, err := os.ReadFile(keyFile)
		require.NoError(t, err)
		r.Patch(endpoint, fmt.Sprintf(`{"auth":{"type":"client_certificate","certificate":%q,"private_key":%q}}`, certificate, key))
		rotated := r.Post("webhooks/"+endpoint+"/rotate-secret", `{"overlap_seconds":60}`).Is(200).Text("signing_secret")
		require.True(t, new(lastEntry(t, r)).Changed("previous_secret_expires_at"))
		token := r.Post("tokens", `{"role":"admin"}`).Is(201).Text("token")
		link, err := url.Parse(r.As(token).Post("portal-links", "").Is(201).Text("url"))
		require.NoError(t, err)
		session, err := r.Service.OpenSession(t.Context(), callerOf(t, r, token))
		require.NoError(t, err)
		r.Do("DELETE", "webhooks/"+endpoint, "").Is(204)

		var hashes []string
		require.NoError(t, r.DB.Read(t.Context()).Table("tokens").Pluck("hash", &hashes).Error)
		entries := auditTable(t, r.DB)
		require.Len(t, entries, 8)
		table, err := json.Marshal(entries)
		require.NoError(t, err)
		for _, secret := range append(hashes,
			"PLANTED", chosen, strings.TrimPrefix(rotated, "whsec_"), base64.StdEncoding.EncodeToString(stored.Credentials.SigningSeed),
			strings.Split(string(key), "\n")[1], token, link.Query().Get("link"), session.Value, testkit.AdminToken,
		) {
			require.NotContains(t, string(table), secret)
		}
	})
}

func TestWhatIsRefusedOrChangesNothingLeavesNoEntry(t *testing.T) {
	options := rig.Options{Policy: func(p *profile.Policy) { p.MaxEndpoints = 2 }}
	rig.OnBothDatabases(t, options, func(t *testing.T, r *rig.Rig) {
		receiver := testkit.NewReceiver(t, 200)
		endpoint := r.Register(receiver.URL, `"name":"Main"`, `"headers":{"X-Key":"v"}`).ID
		delivered := r.Publish(`{}`)
		r.Drain()
		cancelled := r.Publish(`{}`)
		r.Post("deliveries/"+cancelled+"/cancel", "").Is(200)
		r.Register(rig.Nowhere, `"external_id":"taken"`)
		stopped := r.Post("webhooks/"+endpoint+"/replay", `{"since":"2021-01-01"}`).Is(202).Text("id")
		r.Do("DELETE", "replays/"+stopped, "").Is(204)
		r.Post("webhooks/"+endpoint+"/replay", `{"since":"2020-01-01"}`).Is(202)
		r.Do("PUT", "orgs/cus_1", `{"name":"Acme"}`).Is(201)
		r.Do("PUT", "event-types/order.paid", `{"schema":{"type":"object"},"entity_id":"{data.id}"}`).Is(200)
		reader := r.As(r.Post("tokens", `{"role":"admin","read_only":true}`).Is(201).Text("token"))
		before := auditTable(t, r.DB)

		r.Patch(endpoint, `{"name":"Main","enabled":true,"channels":[],"metadata":{},"headers":{"X-Key":"********"}}`)
		r.Post("deliveries/"+cancelled+"/cancel", "").Is(200)
		r.Do("DELETE", "replays/"+stopped, "").Is(204)
		r.Post("webhooks/"+endpoint+"/replay", `{"since":"2020-01-01"}`).Is(202)
		r.Do("PUT", "orgs/cus_1", `{"name":"Acme"}`).Is(200)
		r.Do("PUT", "event-types/order.paid", `{"schema":{ "type": "object" }}`).Is(200)

		r.Post("webhooks", `{"url":"`+rig.Nowhere+`"}`).Refuses(409, "limit")
		r.Do("PATCH", "webhooks/"+endpoint, `{"external_id":"taken"}`).Refuses(409)
		r.Post("deliveries/"+delivered+"/cancel", "").Refuses(409)
		r.Post("deliveries/"+delivered+"/retry", "").Refuses(409)
		r.Post("orgs", `{"id":"cus_1"}`).Refuses(409)
		r.Do("DELETE", "event-types/never.known", "").Refuses(404)
		r.Do("DELETE", "tokens/"+uuid.NewString(), "").Refuses(404)
		r.Do("DELETE", "orgs/"+uuid.NewString(), "").Refuses(404)
		reader.Do("DELETE", "webhooks/"+endpoint, "").Refuses(403)
		require.Equal(t, before, auditTable(t, r.DB))
	})
}

func TestAChangeWhoseEntryCannotBeStoredIsNotMade(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		endpoint := r.Register(testkit.NewReceiver(t, 500).URL, `"name":"Main"`).ID
		delivery := r.Publish(`{}`)
		r.Drain()
		require.NoError(t, r.DB.Write(t.Context(), func(tx *gorm.DB) error { return tx.Exec("DROP TABLE audit_entries").Error }))

		r.Do("PATCH", "webhooks/"+endpoint, `{"name":"Other"}`).Refuses(500)
		require.Equal(t, "Main", r.Get("webhooks/"+endpoint).Text("name"))
		r.Post("deliveries/"+delivery+"/cancel", "").Refuses(500)
		require.Equal(t, models.StatusFailed, r.Delivery(delivery).Status)

		r.Post("deliveries/"+delivery+"/retry", "").Is(202)
		require.EqualValues(t, 1, r.Retries.Load(), "a retry has reached Temporal by then, so it is not reported as failed")
	})
}

func TestEachCallerSeesOnlyTheEntriesThatAreItsOwn(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		type actions = []models.AuditAction
		seen := func(caller service.Caller) actions { return actionsSeen(t, r, caller, service.AuditFilter{}) }
		home := callerOf(t, r, r.Post("tokens", `{"role":"org","org_id":"`+r.Service.DefaultOrg().String()+`"}`).Is(201).Text("token"))
		backend := callerOf(t, r, r.Post("tokens", `{"role":"backend"}`).Is(201).Text("token"))
		r.Do("PUT", "event-types/order.paid", `{}`).Is(200)
		hidden := r.Register(rig.Nowhere, `"eventTypes":["endpoint.disabled"]`).ID
		r.Post("webhooks/"+hidden+"/test", "").Is(202)
		notice := r.Get("deliveries").Text("data.0.id")
		r.Post("deliveries/"+notice+"/cancel", "").Is(200)
		r.Post("deliveries/"+notice+"/retry", "").Is(202)
		id, api := r.NewOrg()
		r.With("X-Org-Id", id).Register(rig.Nowhere)
		customer := callerOf(t, r, api.Token)

		own := actions{models.AuditOrganizationCreate, models.AuditTokenCreate, models.AuditEndpointCreate}
		ofHidden := actions{models.AuditEndpointCreate, models.AuditDeliveryCancel, models.AuditDeliveryRetry}
		admins := slices.Concat(actions{models.AuditTokenCreate, models.AuditTokenCreate, models.AuditEventTypePut}, ofHidden)
		require.Equal(t, own, seen(customer))
		require.Equal(t, actions{models.AuditTokenCreate}, seen(home))
		require.Equal(t, actions{models.AuditEventTypePut}, seen(backend))
		require.Equal(t, admins, seen(r.Service.Admin()))
		for _, target := range []string{hidden, notice, "order.paid"} {
			require.Empty(t, actionsSeen(t, r, home, service.AuditFilter{TargetID: target}))
			require.Empty(t, actionsSeen(t, r, customer, service.AuditFilter{TargetID: target}))
		}

		acting, err := r.Service.ActAs(t.Context(), r.Service.Admin(), customer.OrgID)
		require.NoError(t, err)
		require.Equal(t, own, seen(acting))
		everywhere, err := r.Service.Admin().AcrossOrgs()
		require.NoError(t, err)
		require.Equal(t, slices.Concat(admins, own), seen(everywhere))
		everywhere, err = backend.AcrossOrgs()
		require.NoError(t, err)
		require.Equal(t, slices.Concat(actions{models.AuditTokenCreate, models.AuditEventTypePut}, own), seen(everywhere))

		publisher := callerOf(t, r, r.Post("tokens", `{"role":"publisher"}`).Is(201).Text("token"))
		_, err = r.Service.Audit(t.Context(), publisher, service.AuditFilter{}, service.Page{})
		require.ErrorContains(t, err, "can only publish")
	})
}

func TestTheAuditLogIsSearchedByTargetAndTime(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		type actions = []models.AuditAction
		_, org := r.NewOrg(`"external_id":"cus_1"`)
		seen := func(filter service.AuditFilter) actions { return actionsSeen(t, r, callerOf(t, r, org.Token), filter) }
		r.Skip(time.Hour)
		created := r.Store.Now().In(time.FixedZone("", 9*3600))
		endpoint := org.Register(rig.Nowhere, `"external_id":"ep_1"`).ID
		r.Skip(time.Hour)
		disabled := r.Store.Now().In(created.Location())
		org.Patch(endpoint, `{"enabled":false}`)
		r.Skip(time.Hour)
		org.Patch(endpoint, `{"headers":{"X-Key":"v"},"metadata":{"field":"enabled"}}`)

		history := actions{models.AuditEndpointCreate, models.AuditEndpointUpdate, models.AuditEndpointUpdate}
		for _, target := range []string{endpoint, strings.ToUpper(endpoint), "ep_1"} {
			require.Equal(t, history, seen(service.AuditFilter{TargetID: target}))
		}
		require.Equal(t, actions{models.AuditOrganizationCreate}, seen(service.AuditFilter{TargetID: "cus_1"}))
		require.Equal(t, history[:1], seen(service.AuditFilter{Since: &created, Until: &disabled}))
		require.Equal(t, history[1:], seen(service.AuditFilter{Since: &disabled}))
		_, err := r.Service.Audit(t.Context(), r.Service.Admin(), service.AuditFilter{TargetID: "a\x00b"}, service.Page{})
		require.ErrorContains(t, err, "target_id")

		org.Patch(endpoint, `{"enabled":true}`)
		org.Post("webhooks/"+endpoint+"/replay", `{"since":"2020-01-01","eventTypes":["kyc.*"]}`).Is(202)
		changedAt := func(before time.Time, field string) time.Time {
			entry, err := r.Store.LastChange(t.Context(), endpoint, before, field)
			require.NoError(t, err)
			if entry == nil {
				return time.Time{}
			}
			return entry.At.UTC()
		}
		require.Zero(t, changedAt(created.Add(-time.Second), "enabled"))
		require.Equal(t, disabled.UTC(), changedAt(disabled.Add(time.Minute), "enabled"))
		require.Equal(t, r.Store.Now(), changedAt(r.Store.Now(), "headers"))
		require.Equal(t, created.UTC(), changedAt(r.Store.Now(), "filter"))
		require.Equal(t, created.UTC(), changedAt(r.Store.Now(), "eventTypes"), "a replay's types are not the endpoint's")
	})
}

func TestAPortalSessionsActorNamesWhoIsBehindIt(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		actorOf := func(caller service.Caller) string {
			_, err := r.Service.SetAlertEmails(t.Context(), caller, []string{uuid.NewString() + "@example.com"})
			require.NoError(t, err)
			return lastEntry(t, r).Actor
		}
		byLink := func(maker testkit.API) service.Caller {
			address, err := url.Parse(maker.Post("portal-links", "").Is(201).Text("url"))
			require.NoError(t, err)
			link, err := r.Service.Link(t.Context(), service.Credential{Value: address.Query().Get("link")})
			require.NoError(t, err)
			require.Equal(t, models.RoleOrg, link.Role)
			return sessionOf(t, r, link)
		}
		id, org := r.NewOrg()
		unnamed := "the org token " + r.Get("tokens").Text("data.0.id")
		dashboard := r.As(r.Post("tokens", `{"role":"backend","name":"dashboard"}`).Is(201).Text("token"))

		require.Equal(t, unnamed+" in the portal", actorOf(sessionOf(t, r, callerOf(t, r, org.Token))))
		require.Equal(t, "the admin token in the portal", actorOf(sessionOf(t, r, r.Service.Admin())))
		require.Equal(t, "a portal link from the token dashboard", actorOf(byLink(dashboard.With("X-Org-Id", id))))
		require.Equal(t, "a portal link from the admin token", actorOf(byLink(r.API)))
	})
}

func TestWhatAPublishCreatesIsLoggedOnce(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{CreateOrgs: true, UnknownTypes: ingest.Deliver}, func(t *testing.T, r *rig.Rig) {
		rig.Concurrently(8, func(int) { r.Post("events", `{"org_id":"cus_1","event_type":"order.paid","data":{}}`).Is(202) })
		org := r.Get("orgs/cus_1").Text("id")
		var logged []string
		for _, entry := range auditTable(t, r.DB) {
			require.Equal(t, models.ActorPublish, entry.Actor)
			logged = append(logged, fmt.Sprintf("%s %s %v", entry.Action, entry.TargetID, entry.OrgID))
		}
		require.ElementsMatch(t, []string{"event_type.put order.paid <nil>", "organization.create " + org + " " + org}, logged)
	})
}

// addEntries stores n entries of an organization, each twice, in a pipeline.
func addEntries(t *testing.T, r *rig.Rig, org uuid.UUID, n int) {
	t.Helper()
	entries := make([]models.AuditEntry, n)
	for i := range entries {
		entries[i] = models.AuditEntry{ID: uuid.New(), OrgID: &org, Actor: models.ActorTemporal, Action: models.AuditDeliveryRetry}
	}
	for range 2 {
		require.NoError(t, r.DB.WritePipelined(t.Context(), db.Durable, func(tx *gorm.DB) error { return store.AddAudit(tx, entries...) }))
	}
}

func TestTheAuditLogHasARetentionOfItsOwn(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{AuditRetention: 365 * day}, func(t *testing.T, r *rig.Rig) {
		r.Publish(`{}`)
		addEntries(t, r, r.Service.DefaultOrg(), 600)
		r.Skip(364 * day)
		endpoint := r.Register(rig.Nowhere).ID
		purge(t, r)
		require.Len(t, auditTable(t, r.DB), 601)

		r.Skip(2 * day)
		require.Zero(t, purge(t, r), "events are kept for ever")
		require.Len(t, auditTable(t, r.DB), 1)
		require.Equal(t, endpoint, lastEntry(t, r).TargetID)
	})
}

func TestTheRetentionOfEventsLeavesTheAuditLog(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{Retention: day})
	r.Publish(`{}`)
	r.Register(rig.Nowhere)
	r.Skip(3650 * day)
	require.Equal(t, 1, purge(t, r))
	require.Len(t, auditTable(t, r.DB), 1)
}

func TestAnErasedOrganizationLeavesOnlyTheFactOfItsDeletion(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		id, _ := r.NewOrg()
		addEntries(t, r, uuid.MustParse(id), 600)
		r.Do("DELETE", "orgs/"+id, "").Is(204)
		require.NoError(t, r.Store.Erase(t.Context(), uuid.MustParse(id), queue.Dequeue))
		require.Len(t, auditTable(t, r.DB), 1)
		require.Equal(t, []models.AuditAction{models.AuditOrganizationDelete}, actionsSeen(t, r, r.Service.Admin(), service.AuditFilter{TargetID: id}))

		_, successor := r.NewOrg(`"id":"` + id + `"`)
		require.NotContains(t, actionsSeen(t, r, callerOf(t, r, successor.Token), service.AuditFilter{}), models.AuditOrganizationDelete)
	})
}

func TestACopyHasTheAuditLog(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	_, org := r.NewOrg()
	org.Register(rig.Nowhere)
	r.Post("tokens", `{"role":"admin"}`).Is(201)
	database, err := db.Open(t.Context(), db.Config{URL: testkit.Database(t)})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, database.Close()) })
	keys, err := keyring.New(testkit.EncryptionKey)
	require.NoError(t, err)
	target, err := store.Open(t.Context(), database, keys)
	require.NoError(t, err)

	copied, err := r.Store.CopyTo(t.Context(), target, queue.Table)
	require.NoError(t, err)
	require.Contains(t, copied, store.Copied{Table: "audit_entries", Rows: 4})
	inUTC := func(entries []models.AuditEntry) []models.AuditEntry {
		for i := range entries {
			entries[i].At = entries[i].At.UTC()
		}
		return entries
	}
	require.Equal(t, inUTC(auditTable(t, r.DB)), inUTC(auditTable(t, database)))
}
