package service_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/collect"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

// searches is a rig whose events have names. Its lists are read two rows at a time, so that every test crosses pages.
type searches struct {
	*rig.Rig
	t *testing.T
	// admin and backend span all organizations.
	admin, backend service.Caller
	// names are by event Seq.
	names map[uuid.UUID]string
}

func onBothSearches(t *testing.T, test func(*testing.T, *searches)) {
	t.Helper()
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		s := &searches{Rig: r, t: t, names: map[uuid.UUID]string{}}
		var err error
		s.admin, err = r.Service.Admin().AcrossOrgs()
		require.NoError(t, err)
		s.backend, err = service.Caller{Role: models.RoleBackend}.AcrossOrgs()
		require.NoError(t, err)
		test(t, s)
	})
}

// searchedOrg is an organization with one endpoint, whose own id is main.
type searchedOrg struct {
	testkit.API
	id, endpoint string
	caller       service.Caller
}

func (s *searches) newOrg(ownID string) searchedOrg {
	id, api := s.NewOrg(`"external_id":"` + ownID + `"`)
	endpoint := api.Register(rig.Nowhere, `"external_id":"main"`)
	return searchedOrg{API: api, id: id, endpoint: endpoint.ID, caller: service.Caller{Role: models.RoleOrg, OrgID: uuid.MustParse(id)}}
}

// publishType publishes a named event of a type, and returns its record and deliveries.
func (s *searches) publishType(org searchedOrg, eventType, name string, fields ...string) service.Event {
	s.t.Helper()
	members := append([]string{`"event_type":"` + eventType + `"`, `"org_id":"` + org.id + `"`, `"data":{}`}, fields...)
	s.Post("events", "{"+strings.Join(members, ",")+"}").Is(http.StatusAccepted)
	newest, err := s.Service.Events(s.t.Context(), s.admin, service.EventFilter{}, service.Page{Limit: 1})
	require.NoError(s.t, err)
	s.names[newest.Rows[0].Event.Seq] = name
	return newest.Rows[0]
}

func (s *searches) publish(org searchedOrg, name string, fields ...string) service.Event {
	s.t.Helper()
	return s.publishType(org, testkit.EventType, name, fields...)
}

func everyPage[T any](t *testing.T, read func(service.Page) (service.List[T], error)) []T {
	t.Helper()
	var rows []T
	page := service.Page{Limit: 2}
	for {
		list, err := read(page)
		require.NoError(t, err)
		require.LessOrEqual(t, len(list.Rows), page.Limit)
		rows = append(rows, list.Rows...)
		if list.NextCursor == "" {
			return rows
		}
		page.Cursor = list.NextCursor
	}
}

func (s *searches) eventRows(caller service.Caller, filter service.EventFilter) []service.Event {
	s.t.Helper()
	return everyPage(s.t, func(page service.Page) (service.List[service.Event], error) {
		return s.Service.Events(s.t.Context(), caller, filter, page)
	})
}

// events returns the names of the events that a filter finds.
func (s *searches) events(caller service.Caller, filter service.EventFilter) string {
	s.t.Helper()
	return strings.Join(collect.Map(s.eventRows(caller, filter), func(e service.Event) string { return s.names[e.Event.Seq] }), " ")
}

// deliveries returns the event's name of each delivery that a filter finds.
func (s *searches) deliveries(caller service.Caller, filter service.DeliveryFilter) string {
	s.t.Helper()
	rows := everyPage(s.t, func(page service.Page) (service.List[models.Delivery], error) {
		return s.Service.Deliveries(s.t.Context(), caller, filter, page)
	})
	return strings.Join(collect.Map(rows, func(d models.Delivery) string { return s.names[d.EventSeq] }), " ")
}

// finds asserts what q finds in both lists, where each event has one delivery.
func (s *searches) finds(caller service.Caller, q, want string) {
	s.t.Helper()
	assert.Equal(s.t, want, s.events(caller, service.EventFilter{Q: q}), "events for %q", q)
	assert.Equal(s.t, want, s.deliveries(caller, service.DeliveryFilter{Q: q}), "deliveries for %q", q)
}

func (s *searches) replayAll(org searchedOrg) uuid.UUID {
	s.t.Helper()
	id := uuid.MustParse(org.Post("webhooks/main/replay", `{"since":"2020-01-01","which":"all"}`).Is(http.StatusAccepted).Text("id"))
	_, err := rig.Run[uuid.UUID, activities.ReplayProgress](s.Rig, activities.ReplayStepName, id)
	require.NoError(s.t, err)
	return id
}

func (s *searches) cancel(events ...service.Event) {
	s.t.Helper()
	for _, event := range events {
		owner := s.With("X-Org-Id", event.Event.OrgID.String())
		owner.Post("deliveries/"+event.Deliveries[0].ID.String()+"/cancel", "").Is(http.StatusOK)
	}
}

func requireRefusal(t *testing.T, err error, code service.Code, words string) {
	t.Helper()
	var refusal *service.Error
	require.ErrorAs(t, err, &refusal)
	require.Equal(t, code, refusal.Code)
	require.ErrorContains(t, err, words)
}

func TestEveryKindOfIDIsFoundByItsOwnerAndTheAdminAndByNoOtherOrganization(t *testing.T) {
	onBothSearches(t, func(_ *testing.T, s *searches) {
		acme := s.newOrg("cus_acme")
		other := s.newOrg("cus_other")
		given := uuid.NewString()
		plain := s.publish(acme, "plain")
		own := s.publish(acme, "own", `"event_id":"evt_1"`, `"entity_id":"inv_77"`)
		s.publish(acme, "given", `"event_id":"`+given+`"`, `"entity_id":"inv_77"`)
		s.publish(acme, "both", `"event_id":"inv_77"`, `"entity_id":"inv_77"`)
		s.publish(acme, "odd", `"entity_id":"null"`)
		s.publish(other, "foreign")

		const all = "odd both given own plain"
		for q, want := range map[string]string{
			plain.Event.ID.String():       "plain",
			own.Event.ID.String():         "own",
			"evt_1":                       "own",
			" evt_1\n":                    "own",
			given:                         "given",
			strings.ToUpper(given):        "given",
			"inv_77":                      "both given own",
			"null":                        "odd",
			own.Deliveries[0].ID.String(): "own",
			acme.endpoint:                 all,
			acme.id:                       all,
			"cus_acme":                    all,
			"inv_7":                       "",
			"inv_%":                       "",
			"inv_77' OR '1'='1":           "",
			uuid.NewString():              "",
			uuid.Nil.String():             "",
		} {
			s.finds(acme.caller, q, want)
			s.finds(s.admin, q, want)
			s.finds(s.backend, q, want)
			s.finds(other.caller, q, "")
			s.finds(s.Service.Admin(), q, "")
		}
	})
}

func TestIDsThatOrganizationsShareFindEachOnlyItsOwn(t *testing.T) {
	onBothSearches(t, func(t *testing.T, s *searches) {
		acme := s.newOrg("cus_acme")
		other := s.newOrg("cus_other")
		given := uuid.New()
		s.publish(acme, "a1", `"event_id":"evt_1"`)
		s.publish(other, "o1", `"event_id":"evt_1"`)
		s.publish(acme, "a2", `"event_id":"`+given.String()+`"`, `"entity_id":"inv_77"`)
		s.publish(other, "o2", `"event_id":"`+given.String()+`"`, `"entity_id":"inv_77"`)
		s.publish(other, "o3", `"entity_id":"cus_acme"`)

		s.finds(acme.caller, "evt_1", "a1")
		s.finds(s.admin, "evt_1", "o1 a1")
		for _, q := range []string{given.String(), "inv_77"} {
			s.finds(acme.caller, q, "a2")
			s.finds(s.admin, q, "o2 a2")
		}
		assert.Equal(t, "a2", s.deliveries(acme.caller, service.DeliveryFilter{EventID: &given}))
		assert.Equal(t, "o2 a2", s.deliveries(s.admin, service.DeliveryFilter{EventID: &given}))

		s.finds(acme.caller, "cus_acme", "a2 a1")
		s.finds(other.caller, "cus_acme", "o3")
		s.finds(s.admin, "cus_acme", "o3 a2 a1")

		s.finds(acme.caller, "main", "a2 a1")
		_, err := s.Service.Events(t.Context(), s.admin, service.EventFilter{Q: "main"}, service.Page{})
		requireRefusal(t, err, service.CodeInvalid, "q: is the own id of endpoints in several organizations")
		other.Patch("main", `{"external_id":"renamed"}`)
		s.finds(s.admin, "main", "a2 a1")
		s.publish(acme, "a3", `"entity_id":"main"`)
		s.finds(acme.caller, "main", "a3")
	})
}

func TestEntityIDFindsTheEntityThatAnEventShows(t *testing.T) {
	onBothSearches(t, func(t *testing.T, s *searches) {
		acme := s.newOrg("cus_acme")
		other := s.newOrg("cus_other")
		plain := s.publish(acme, "plain")
		s.publish(acme, "bare", `"event_id":"x_1"`)
		s.publish(acme, "about", `"entity_id":"x_1"`)
		covered := s.publish(acme, "covered", `"event_id":"x_2"`, `"entity_id":"inv_77"`)
		s.publish(other, "foreign", `"entity_id":"elsewhere"`)

		for _, c := range []struct{ q, entity, want string }{
			{"", plain.Event.ID.String(), "plain"},
			{"", "x_1", "about bare"},
			{"", "inv_77", "covered"},
			{"", "x_2", ""},
			{"", covered.Event.ID.String(), ""},
			{"", "cus_acme", ""},
			{"x_2", "inv_77", "covered"},
			{"x_1", "inv_77", ""},
			{"cus_acme", "x_1", "about bare"},
			{"cus_acme", "elsewhere", ""},
			{acme.endpoint, "x_1", "about bare"},
			{other.endpoint, "x_1", ""},
		} {
			for _, caller := range []service.Caller{acme.caller, s.admin} {
				assert.Equal(t, c.want, s.events(caller, service.EventFilter{Q: c.q, EntityID: c.entity}), c)
				assert.Equal(t, c.want, s.deliveries(caller, service.DeliveryFilter{Q: c.q, EntityID: c.entity}), c)
			}
			assert.Empty(t, s.events(other.caller, service.EventFilter{Q: c.q, EntityID: c.entity}), c)
			assert.Empty(t, s.deliveries(other.caller, service.DeliveryFilter{Q: c.q, EntityID: c.entity}), c)
		}
	})
}

func TestASearchKeepsToTheOtherFilters(t *testing.T) {
	onBothSearches(t, func(t *testing.T, s *searches) {
		acme := s.newOrg("cus_acme")
		s.cancel(s.publish(acme, "first", `"entity_id":"inv_77"`))
		second := uuid.MustParse(acme.Register(rig.Nowhere).ID)
		s.publishType(acme, "shares.issued", "shares", `"entity_id":"inv_77"`)

		for _, caller := range []service.Caller{acme.caller, s.admin} {
			for _, q := range []string{"inv_77", "cus_acme", acme.endpoint} {
				assert.Equal(t, "shares", s.events(caller, service.EventFilter{Q: q, Type: "shares.issued"}), q)
				assert.Equal(t, "first", s.deliveries(caller, service.DeliveryFilter{Q: q, EventType: testkit.EventType}), q)
				assert.Equal(t, "first", s.deliveries(caller, service.DeliveryFilter{Q: q, Statuses: []models.Status{models.StatusCancelled}}), q)
			}
			assert.Equal(t, "shares", s.events(caller, service.EventFilter{Q: second.String()}))
			assert.Equal(t, "shares", s.deliveries(caller, service.DeliveryFilter{Q: "inv_77", EndpointID: &second}))
			assert.Equal(t, "shares", s.deliveries(caller, service.DeliveryFilter{EntityID: "inv_77", EndpointID: &second}))
			assert.Empty(t, s.deliveries(caller, service.DeliveryFilter{Q: acme.endpoint, EndpointID: &second}))
		}
	})
}

func TestAReplayIsFoundAndListsNoEventTwice(t *testing.T) {
	onBothSearches(t, func(t *testing.T, s *searches) {
		acme := s.newOrg("cus_acme")
		other := s.newOrg("cus_other")
		s.cancel(s.publish(acme, "1"), s.publish(acme, "2"), s.publish(acme, "3"))
		replay := s.replayAll(acme).String()
		s.publish(acme, "4")

		s.finds(acme.caller, replay, "3 2 1")
		s.finds(s.admin, replay, "3 2 1")
		s.finds(other.caller, replay, "")
		assert.Equal(t, "4 3 2 1", s.events(acme.caller, service.EventFilter{Q: acme.endpoint}))
		assert.Equal(t, "4 3 2 1 3 2 1", s.deliveries(acme.caller, service.DeliveryFilter{Q: acme.endpoint}))
	})
}

func TestOnlyTheAdminFindsHiddenEventsAndNobodyThoseOfADeletedOrganization(t *testing.T) {
	onBothSearches(t, func(t *testing.T, s *searches) {
		acme := s.newOrg("cus_acme")
		held := s.publishType(acme, "not.registered", "held", `"event_id":"evt_1"`, `"entity_id":"inv_77"`)
		filters := []service.EventFilter{
			{}, {Q: "evt_1"}, {Q: "inv_77"}, {Q: held.Event.ID.String()}, {Q: "cus_acme"}, {EntityID: "inv_77"}, {Type: "not.registered"},
		}
		for _, filter := range filters {
			assert.Equal(t, "held", s.events(s.admin, filter), filter)
			assert.Empty(t, s.events(s.backend, filter), filter)
			assert.Empty(t, s.events(acme.caller, filter), filter)
		}
		assert.Empty(t, s.events(acme.caller, service.EventFilter{Contains: "{}"}))

		sent := s.publish(acme, "sent")
		require.NoError(t, s.Store.DeleteOrganization(t.Context(), acme.caller.OrgID))
		for _, filter := range filters {
			assert.Empty(t, s.events(s.admin, filter), filter)
		}
		for _, q := range []string{"", acme.endpoint, sent.Deliveries[0].ID.String()} {
			s.finds(s.admin, q, "")
		}
		assert.Empty(t, s.deliveries(s.admin, service.DeliveryFilter{Statuses: models.Statuses()}))
	})
}

func TestOnlyTheAdminFindsHiddenDeliveriesAndEndpoints(t *testing.T) {
	onBothSearches(t, func(t *testing.T, s *searches) {
		acme := s.newOrg("cus_acme")
		notice := s.publish(acme, "notice", `"entity_id":"inv_77"`)
		for _, table := range []string{"events", "deliveries", "endpoints"} { // as those of notices are
			require.NoError(t, s.DB.Write(t.Context(), func(tx *gorm.DB) error { return tx.Exec("UPDATE " + table + " SET hidden = true").Error }))
		}
		for _, q := range []string{"", "inv_77", "main", "cus_acme", acme.endpoint, notice.Event.ID.String(), notice.Deliveries[0].ID.String()} {
			s.finds(s.admin, q, "notice")
			s.finds(s.backend, q, "")
			s.finds(acme.caller, q, "")
		}
		assert.Empty(t, s.deliveries(s.backend, service.DeliveryFilter{Statuses: models.Statuses()}))
		endpoints, err := s.Service.Endpoints(t.Context(), s.backend, service.EndpointFilter{}, service.Page{})
		require.NoError(t, err)
		assert.Empty(t, endpoints.Rows)
	})
}

func TestListsAcrossOrganizationsAreWholeAndNewestFirst(t *testing.T) {
	onBothSearches(t, func(t *testing.T, s *searches) {
		orgs := []searchedOrg{s.newOrg("a"), s.newOrg("b"), s.newOrg("c"), s.newOrg("d"), s.newOrg("idle")}
		types := []string{testkit.EventType, "shares.issued"}
		var published []service.Event
		for i, org := range []int{0, 1, 1, 1, 1, 1, 1, 2, 3, 0, 0, 2, 3, 3, 1, 0, 2, 2} {
			event := s.publishType(orgs[org], types[i%2], fmt.Sprint(i))
			if i%3 == 0 {
				s.cancel(event)
				event.Deliveries[0].Status = models.StatusCancelled
			}
			published = append(published, event)
		}
		slices.Reverse(published)
		those := func(keep func(service.Event) bool) string {
			kept := slices.DeleteFunc(slices.Clone(published), func(e service.Event) bool { return !keep(e) })
			require.NotEmpty(t, kept)
			return strings.Join(collect.Map(kept, func(e service.Event) string { return s.names[e.Event.Seq] }), " ")
		}
		isShares := func(e service.Event) bool { return e.Event.Type == "shares.issued" }
		isCancelled := func(e service.Event) bool { return e.Deliveries[0].Status == models.StatusCancelled }
		cancelled := []models.Status{models.StatusCancelled}
		all := those(func(service.Event) bool { return true })

		s.finds(s.admin, "", all)
		assert.Equal(t, all, s.deliveries(s.admin, service.DeliveryFilter{Statuses: models.Statuses()}))
		assert.Equal(t, those(isShares), s.events(s.admin, service.EventFilter{Type: "shares.issued"}))
		assert.Equal(t, those(isShares), s.deliveries(s.admin, service.DeliveryFilter{EventType: "shares.issued"}))
		assert.Equal(t, those(isCancelled), s.deliveries(s.admin, service.DeliveryFilter{Statuses: cancelled}))
		assert.Equal(t, those(func(e service.Event) bool { return isShares(e) && isCancelled(e) }),
			s.deliveries(s.admin, service.DeliveryFilter{EventType: "shares.issued", Statuses: cancelled}))
		assert.Empty(t, s.events(s.admin, service.EventFilter{Type: "never.sent"}))

		since := published[14].Event.CreatedAt
		until := published[3].Event.CreatedAt
		assert.Equal(t, those(func(e service.Event) bool {
			return isShares(e) && !e.Event.CreatedAt.Before(since) && e.Event.CreatedAt.Before(until)
		}), s.events(s.admin, service.EventFilter{Type: "shares.issued", Since: &since, Until: &until}))
	})
}

func TestContainsMatchesTextAsItIsInAnyScript(t *testing.T) {
	onBothSearches(t, func(t *testing.T, s *searches) {
		acme := s.newOrg("cus_acme")
		other := s.newOrg("cus_other")
		publish := func(name, text string) {
			s.Publish(`{"is":"`+name+`","n":1e999,"text":"`+text+`"}`, `"org_id":"cus_acme"`, `"entity_id":"`+name+`"`)
		}
		publish("percent", `100% sure`)
		publish("underscore", `inv_77`)
		publish("letter", `invX77 100 is sure`)
		require.NoError(t, s.Store.EncryptPayloads(t.Context()))
		publish("backslash", `C:\\temp [a-z]* it's`)
		publish("scripts", `Zoë 請求書 فاتورة 💸`)
		publish("escaped", `Zo\u00eb \u8acb\u6c42\u66f8 \ud83d\udcb8 a\/b`)

		found := func(caller service.Caller, filter service.EventFilter) string {
			rows := s.eventRows(caller, filter)
			return strings.Join(collect.Map(rows, func(e service.Event) string { return gjson.GetBytes(e.Event.Data, "is").String() }), " ")
		}
		for text, want := range map[string]string{
			"%": "percent", "100%sure": "", "_": "underscore", "inv_77": "underscore", "INV_77": "", "inv": "letter underscore",
			`C:\temp`: "backslash", "[a-z]*": "backslash", "'": "backslash", "?": "",
			"Zoë": "escaped scripts", "請求": "escaped scripts", "💸": "escaped scripts", "فاتورة": "scripts", "a/b": "escaped",
			`"is":"letter"`: "letter", "text": "escaped scripts backslash letter underscore percent",
		} {
			assert.Equal(t, want, found(acme.caller, service.EventFilter{Contains: text}), text)
			assert.Equal(t, want, found(acme.caller, service.EventFilter{Contains: text, Q: acme.endpoint}), text)
			assert.Empty(t, found(other.caller, service.EventFilter{Contains: text}), text)
		}
		assert.Equal(t, "letter", found(acme.caller, service.EventFilter{Contains: "inv", EntityID: "letter"}))
	})
}

func TestContainsStopsAfterSoManyEventsOrBytesAndHandsBackACursor(t *testing.T) {
	onBothSearches(t, func(t *testing.T, s *searches) {
		findsOnSecondPage := func(text string) {
			filter := service.EventFilter{Contains: text}
			first, err := s.Service.Events(t.Context(), s.Service.Admin(), filter, service.Page{})
			require.NoError(t, err)
			require.Empty(t, first.Rows)
			require.NotEmpty(t, first.NextCursor)
			second, err := s.Service.Events(t.Context(), s.Service.Admin(), filter, service.Page{Cursor: first.NextCursor})
			require.NoError(t, err)
			require.Len(t, second.Rows, 1)
		}
		s.Publish(`["behind many"]`)
		for range service.MaxScannedEvents / 1000 {
			s.PublishMany(1000)
		}
		findsOnSecondPage("behind many")

		s.Publish(`["behind large"]`)
		for range 45 {
			s.Publish(`["` + strings.Repeat("x", 200<<10) + `"]`)
		}
		findsOnSecondPage("behind large")
	})
}

func TestSearchesThatCannotBeServedAreRefusedWithTheCause(t *testing.T) {
	onBothSearches(t, func(t *testing.T, s *searches) {
		for words, filter := range map[string]service.EventFilter{
			"q: is only white space":              {Q: "  "},
			"q: is not UTF-8":                     {Q: "\xff"},
			"q: is 2000 bytes long":               {Q: strings.Repeat("x", 2000)},
			"entity_id: has a line break":         {EntityID: "a\x00"},
			"contains: is 300 bytes long":         {Contains: strings.Repeat("x", 300)},
			"contains: searches one organization": {Contains: "x"},
		} {
			_, err := s.Service.Events(t.Context(), s.admin, filter, service.Page{})
			requireRefusal(t, err, service.CodeInvalid, words)
		}
		ownID := models.Ref{Own: "evt_1"}
		for words, filter := range map[string]service.DeliveryFilter{
			"q: has a line break":      {Q: "a\x00b"},
			"entity_id: is not UTF-8":  {EntityID: "\xff"},
			"event_id: must be a UUID": {EventID: new(s.Service.EventID(s.admin, ownID))},
		} {
			_, err := s.Service.Deliveries(t.Context(), s.admin, filter, service.Page{})
			requireRefusal(t, err, service.CodeInvalid, words)
		}
		_, err := s.Service.EndpointID(t.Context(), s.admin, ownID)
		requireRefusal(t, err, service.CodeInvalid, "endpoint_id: must be a UUID")

		for _, role := range []models.Role{models.RoleOrg, models.RolePublisher} {
			_, err = service.Caller{Role: role}.AcrossOrgs()
			requireRefusal(t, err, service.CodeForbidden, "admin or backend")
		}
		named, err := s.Service.Name(t.Context(), s.Service.Admin(), service.OrgName{Field: "org_id", Ref: ownID})
		require.NoError(t, err)
		_, err = named.AcrossOrgs()
		requireRefusal(t, err, service.CodeInvalid, "all_orgs: contradicts org_id")
	})
}

func TestOnlyAnAdminThatNamesNoOrganizationEntersARecordsOwner(t *testing.T) {
	onBothSearches(t, func(t *testing.T, s *searches) {
		acme := s.newOrg("cus_acme")
		other := s.newOrg("cus_other")
		admin := s.Service.Admin()
		named, err := s.Service.Name(t.Context(), admin, service.OrgName{Field: "org_id", Ref: models.RefTo(admin.OrgID)})
		require.NoError(t, err)
		enter := func(caller service.Caller, kind service.RecordKind, id uuid.UUID) service.Caller {
			entered, err := s.Service.EnterOwner(t.Context(), caller, kind, id)
			require.NoError(t, err)
			return entered
		}
		shared := uuid.New()
		plain := s.publish(acme, "plain")
		for kind, ids := range map[service.RecordKind][]uuid.UUID{
			service.RecordEvent: {
				plain.Event.ID, s.publish(acme, "own", `"event_id":"evt_1"`).Event.ID, s.publish(acme, "given", `"event_id":"`+shared.String()+`"`).Event.ID,
			},
			service.RecordDelivery: {plain.Deliveries[0].ID},
			service.RecordEndpoint: {uuid.MustParse(acme.endpoint)},
			service.RecordReplay:   {s.replayAll(acme)},
		} {
			assert.Equal(t, admin, enter(admin, kind, uuid.New()), kind)
			for _, id := range ids {
				assert.Equal(t, acme.caller.OrgID, enter(admin, kind, id).OrgID, kind)
				for _, caller := range []service.Caller{named, other.caller, {Role: models.RoleBackend}} {
					assert.Equal(t, caller, enter(caller, kind, id), kind)
				}
			}
		}

		s.publish(other, "given", `"event_id":"`+shared.String()+`"`)
		_, err = s.Service.EnterOwner(t.Context(), admin, service.RecordEvent, shared)
		requireRefusal(t, err, service.CodeConflict, "X-Org-Id")
		s.Publish(`{}`, `"event_id":"`+shared.String()+`"`)
		assert.Equal(t, admin, enter(admin, service.RecordEvent, shared))
	})
}

func TestRowsAcrossOrganizationsGetTheirOrganizationAndEvent(t *testing.T) {
	onBothSearches(t, func(t *testing.T, s *searches) {
		acme := s.newOrg("cus_acme")
		other := s.newOrg("cus_other")
		deliveries := []models.Delivery{*s.publish(acme, "a").Deliveries[0], *s.publish(other, "o").Deliveries[0]}
		ids := []uuid.UUID{acme.caller.OrgID, other.caller.OrgID}
		for want, caller := range []service.Caller{s.newOrg("cus_third").caller, acme.caller, s.admin} {
			orgs, err := s.Service.OrganizationsOf(t.Context(), caller, ids)
			require.NoError(t, err)
			require.Len(t, orgs, want)
			events, err := s.Service.EventsOf(t.Context(), caller, deliveries)
			require.NoError(t, err)
			require.Len(t, events, want)
			if want > 0 {
				assert.Equal(t, "cus_acme", orgs[acme.caller.OrgID].ExternalID)
				assert.Contains(t, events, deliveries[0].EventSeq)
			}
		}
	})
}

func TestFailingEndpointsComeWithTheirLatestFailure(t *testing.T) {
	onBothSearches(t, func(t *testing.T, s *searches) {
		acme := s.newOrg("cus_acme")
		other := s.newOrg("cus_other")
		receiver := testkit.NewReceiver(t, http.StatusInternalServerError)
		acme.Patch("main", `{"url":"`+receiver.URL+`/?token=hush-hush-hush"}`)
		acme.Register(testkit.NewReceiver(t, http.StatusOK).URL)
		s.publish(acme, "first")
		s.publish(other, "refused")
		s.Drain()
		receiver.Handle(func(w http.ResponseWriter, _ testkit.Request) { http.Error(w, "private", http.StatusBadGateway) })
		s.publish(acme, "second")
		s.Drain()

		list := func(caller service.Caller, failing bool) []*service.Endpoint {
			return everyPage(t, func(page service.Page) (service.List[*service.Endpoint], error) {
				return s.Service.Endpoints(t.Context(), caller, service.EndpointFilter{Failing: failing}, page)
			})
		}
		ids := func(endpoints []*service.Endpoint) []string {
			return collect.Map(endpoints, func(e *service.Endpoint) string { return e.ID.String() })
		}
		assert.Equal(t, []string{acme.endpoint}, ids(list(acme.caller, true)))
		assert.Equal(t, []string{other.endpoint, acme.endpoint}, ids(list(s.admin, true)))
		assert.Len(t, list(s.admin, false), 3)

		failures, err := s.Service.LastFailures(t.Context(), list(s.admin, false))
		require.NoError(t, err)
		require.Len(t, failures, 2)
		latest := failures[uuid.MustParse(acme.endpoint)]
		assert.Equal(t, new(http.StatusBadGateway), latest.StatusCode)
		assert.Empty(t, latest.ResponseBody)
		assert.NotContains(t, latest.URL, "hush")
		assert.Contains(t, failures[uuid.MustParse(other.endpoint)].Error, "refused")
	})
}
