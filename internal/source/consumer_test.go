package source_test

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/activities"
	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/service"
	"github.com/postrider-dev/postrider/internal/source"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestMain(m *testing.M) { testkit.Main(m) }

// handful is a broker that has one Fetch's worth of messages. Package sourcetest has the tests with real ones.
type handful struct {
	messages []source.Message
	acked    atomic.Bool
}

func (*handful) Name() string                                  { return "test://handful" }
func (h *handful) Open(context.Context) (source.Reader, error) { return h, nil }
func (*handful) Check(context.Context) error                   { return nil }
func (*handful) Close()                                        {}

func (h *handful) Fetch(ctx context.Context) ([]source.Message, error) {
	if !h.acked.Load() {
		return h.messages, nil
	}
	<-ctx.Done()
	return nil, ctx.Err()
}

func (h *handful) Ack(context.Context) error {
	h.acked.Store(true)
	return nil
}

func (h *handful) kind() source.Kind {
	return source.Kind{Schemes: []string{"test"}, Parse: func(*url.URL) (source.Broker, error) { return h, nil }}
}

func start(t *testing.T, r *rig.Rig, ingester ingest.Publisher, query string, h *handful) *source.Consumer {
	sources, err := source.Parse([]string{"test://handful?" + query}, h.kind())
	require.NoError(t, err)
	consumer := source.Start(t.Context(), source.Config{Source: sources[0], Ingester: ingester, Store: r.Store, Log: rig.Quiet})
	t.Cleanup(consumer.Stop)
	return consumer
}

// takeIn returns once the messages are acknowledged.
func takeIn(t *testing.T, r *rig.Rig, query string, messages ...source.Message) {
	t.Helper()
	h := &handful{messages: messages}
	consumer := start(t, r, r.Ingester, query, h)
	testkit.Await(t, "the acknowledgement", h.acked.Load)
	consumer.Stop()
}

const ofOrg = `"org_id":"cus_1"`

func addOrg(r *rig.Rig, id string) { r.NewOrg(`"external_id":"` + id + `"`) }

// message takes its headers as names and values in turn.
func message(body string, headers ...string) source.Message {
	m := source.Message{ID: uuid.NewString(), Body: []byte(body), Headers: map[string]string{}}
	for i := 0; i < len(headers); i += 2 {
		m.Headers[headers[i]] = headers[i+1]
	}
	return m
}

func cloudEvent(members string) string {
	return `{"specversion":"1.0","id":"1","type":"` + testkit.EventType + `",` + members + `}`
}

func bridgeEvent(detail string) string {
	return `{"version":"0","id":"7d4f3b1e-0c52-4a8e-9b1a-3f6e5d2c1b0a","detail-type":"` + testkit.EventType +
		`","source":"shop","time":"2026-01-05T08:00:00Z","resources":[],"detail":` + detail + `}`
}

func events(t *testing.T, r *rig.Rig) (all []models.Event) {
	require.NoError(t, r.DB.Read(t.Context()).Order("seq").Find(&all).Error)
	return all
}

func admin(t *testing.T, r *rig.Rig) service.Caller { return callerOf(t, r, testkit.AdminToken) }

func callerOf(t *testing.T, r *rig.Rig, token string) service.Caller {
	caller, err := r.Service.Authenticate(t.Context(), service.Credential{Value: token})
	require.NoError(t, err)
	return caller
}

// bad is newest first.
func bad(t *testing.T, r *rig.Rig) []models.BadMessage {
	list, err := r.Service.BadMessages(t.Context(), admin(t, r), service.Page{})
	require.NoError(t, err)
	return list.Rows
}

func TestOurJSONMeansWhatItDoesOverHTTP(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	addOrg(r, "cus_1")
	whole := testkit.Event(`{ "b": 1.10, "a": "\u00e9" }`, ofOrg, `"event_id":42`, `"channels":["eu"]`, `"source":"shop"`, `"entity_type":"order"`,
		`"entity_id":7`, `"ordering_key":"k"`, `"timestamp":"2026-01-05 08:00Z"`, `"deliver_at":null`)
	keyed := testkit.Event(`{}`, ofOrg)
	r.Post("events", whole).Is(202)
	r.With("Idempotency-Key", "once").Post("events", keyed).Is(202)
	takeIn(t, r, "", message(whole), message(keyed, "Idempotency-Key", "once"))
	require.Empty(t, bad(t, r))
	require.Len(t, events(t, r), 2, "both messages are repeats")

	for _, members := range []string{
		`"id":"x"`, `"entityid":"x"`, `"event_id":1.5`, `"event_id":""`, `"source":1`, `"source":"\ud83d"`, `"channels":"eu"`,
		`"timestamp":"2026-01-05T08:00:00"`, `"entity_id":-1`, `"org_id":"cus_2"`, `"event_id":42`,
	} {
		body := testkit.Event(`{}`, ofOrg, members)
		refusal := r.Post("events", body)
		require.GreaterOrEqual(t, refusal.Status, 400, members)
		takeIn(t, r, "", message(body))
		field, detail, _ := strings.Cut(bad(t, r)[0].Reason, ": ")
		require.Contains(t, refusal.Body, field, members)
		require.Contains(t, refusal.Body, detail, members)
	}
	require.Len(t, bad(t, r), 11)
}

func TestCloudEventsAndEventBridgeEventsKeepTheirAttributes(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	addOrg(r, "cus_1")
	const data = `{"org_id":"cus_1", "amount":1.10}`
	const attributes = `"source":"shop","orgid":"cus_1","subject":"ord_7","partitionkey":"k","time":"2026-01-05T08:00:00Z","channels":"eu, us","other":1,`
	same := []source.Message{
		message(cloudEvent(attributes + `"data":` + data)),
		message(cloudEvent(attributes+`"data_base64":"`+base64.StdEncoding.EncodeToString([]byte(data))+`"`), "Content-Type", "application/cloudevents+json"),
	}
	for _, prefix := range []string{"Ce-", "ce_", "cloudEvents_", "cloudEvents:"} {
		same = append(same, message(data+"\n", prefix+"specversion", "1.0", prefix+"id", "1", prefix+"type", testkit.EventType, prefix+"source", "shop",
			prefix+"orgid", "cus_1", prefix+"subject", "ord_7", prefix+"partitionkey", "k", prefix+"time", "2026-01-05T08:00:00Z", prefix+"channels", "eu,us"))
	}
	takeIn(t, r, "", same...)
	takeIn(t, r, "", message(cloudEvent(`"source":"bank","orgid":"cus_1","eventid":"evt_1","data":{}`)), message(bridgeEvent(data)), message(bridgeEvent(data)))
	require.Empty(t, bad(t, r))

	stored := events(t, r)
	require.Len(t, stored, 3)
	for _, event := range []models.Event{stored[0], stored[2]} {
		require.Equal(t, []string{data, "shop", testkit.EventType}, []string{string(event.Data), event.Source, event.Type})
		require.True(t, event.Timestamp.Equal(time.Date(2026, 1, 5, 8, 0, 0, 0, time.UTC)))
	}
	require.Equal(t, []string{"ord_7", "k", "eu", "us"}, append([]string{stored[0].EntityID, stored[0].OrderingKey}, stored[0].Channels...))
	require.Equal(t, "evt_1", stored[1].PlatformID())
	require.Equal(t, "7d4f3b1e-0c52-4a8e-9b1a-3f6e5d2c1b0a", stored[2].PlatformID())
}

func TestABadMessageSaysWhy(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		addOrg(r, "cus_1")
		for reason, m := range map[string]source.Message{
			"not valid JSON":                 message(""),
			"cannot be read":                 message("\xff\x00\xc3("),
			"one JSON object":                message(`[{}]`),
			"limited to 1 MiB":               message(strings.Repeat(" ", 5<<20)),
			"nested too deeply":              message(testkit.Event(strings.Repeat("[", 200)+strings.Repeat("]", 200), ofOrg)),
			"org_id: is required":            message(testkit.Event(`{}`)),
			"orgid: is required":             message(cloudEvent(`"source":"shop","data":{}`)),
			"detail.org_id: is required":     message(bridgeEvent(`{}`)),
			"detail: must be":                message(bridgeEvent(`"text"`)),
			"source: is required":            message(cloudEvent(`"orgid":"cus_1","data":{}`)),
			"data_base64: must be":           message(cloudEvent(`"source":"shop","orgid":"cus_1","data_base64":"?"`)),
			"specversion: must be 1.0":       message(`{}`, "ce-specversion", "0.3"),
			"a\x00b: is not a known field":   message(testkit.Event(`{}`, `"a\u0000b":1`)),
			"raw message delivery":           message(`{"Type":"Notification","TopicArn":"arn:aws:sns:eu-west-1:1:a","Message":"{}"}`),
			"by which to recognize a redeli": {Body: []byte(testkit.Event(`{}`, ofOrg))},
		} {
			takeIn(t, r, "", m)
			require.Contains(t, bad(t, r)[0].Reason, reason)
			require.Equal(t, len(m.Body), bad(t, r)[0].Size)
		}
		require.Empty(t, events(t, r))
	})
}

func TestTheSpacesOfADetailTypeBecomeUnderscores(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	addOrg(r, "cus_1")
	takeIn(t, r, "org_id=cus_1", message(strings.Replace(bridgeEvent(`{}`), testkit.EventType, "Order Placed", 1)))
	require.Empty(t, bad(t, r))
	require.Equal(t, "Order_Placed", events(t, r)[0].Type)
}

func TestASourceOfOneOrganizationPublishesForNoOther(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	addOrg(r, "cus_1")
	addOrg(r, "cus_2")
	takeIn(t, r, "org_id=cus_1", message(testkit.Event(`{}`)), message(testkit.Event(`{}`, `"org_id":"cus_2"`)), message(testkit.Event(`{}`, ofOrg)))
	_, err := r.Service.RetryBadMessage(t.Context(), admin(t, r), bad(t, r)[0].ID, models.Ref{})
	require.ErrorContains(t, err, "names another organization than the org_id of --ingest")
	stored := events(t, r)
	require.Len(t, stored, 2)
	for _, event := range stored {
		require.Equal(t, "cus_1", event.OrgPlatformID())
	}
}

func TestAnAdminRetriesOrDiscardsABadMessage(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{UnknownTypes: ingest.Refuse}, func(t *testing.T, r *rig.Rig) {
		early := message(`{"event_type":"order.paid","data":{},`+ofOrg+`}`, "Authorization", "the platform's", "Content-Type", "application/json")
		takeIn(t, r, "", early)
		takeIn(t, r, "", early)
		require.Len(t, bad(t, r), 1)
		id := bad(t, r)[0].ID
		kept, err := r.Service.BadMessage(t.Context(), admin(t, r), id)
		require.NoError(t, err)
		require.Equal(t, source.Message{ID: early.ID, Body: early.Body, Headers: map[string]string{"content-type": "application/json"}}, kept.Message)

		backend := callerOf(t, r, r.Post("tokens", `{"role":"backend"}`).Is(201).Text("token"))
		_, listErr := r.Service.BadMessages(t.Context(), backend, service.Page{})
		_, readErr := r.Service.BadMessage(t.Context(), backend, id)
		_, retryErr := r.Service.RetryBadMessage(t.Context(), backend, id, models.Ref{})
		for _, err := range []error{listErr, readErr, retryErr, r.Service.DiscardBadMessage(t.Context(), backend, id)} {
			require.ErrorContains(t, err, "needs an admin token")
		}

		addOrg(r, "cus_1")
		_, err = r.Service.RetryBadMessage(t.Context(), admin(t, r), id, models.Ref{})
		require.ErrorContains(t, err, "not in the catalog")
		require.Contains(t, bad(t, r)[0].Reason, "not in the catalog")
		r.Do("PUT", "event-types/order.paid", `{"description":"Paid."}`).Is(200)
		receipt, err := r.Service.RetryBadMessage(t.Context(), admin(t, r), id, models.Ref{})
		require.NoError(t, err)
		takeIn(t, r, "", early, message("junk"))
		require.Len(t, events(t, r), 1, "a late redelivery is a repeat")
		require.Equal(t, events(t, r)[0].ID, receipt.EventID)

		junk := bad(t, r)[0].ID
		require.NoError(t, r.Service.DiscardBadMessage(t.Context(), admin(t, r), junk))
		require.ErrorContains(t, r.Service.DiscardBadMessage(t.Context(), admin(t, r), junk), "no such bad message")
		require.Empty(t, bad(t, r))
	})
}

func TestBadMessagesAreEncryptedResealedAndPurged(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{Retention: time.Hour}, func(t *testing.T, r *rig.Rig) {
		require.NoError(t, r.Store.EncryptPayloads(t.Context()))
		takeIn(t, r, "", message(`{"PLANTED":1}`))
		var row struct{ Reason, Content []byte }
		require.NoError(t, r.DB.Read(t.Context()).Table("bad_messages").Take(&row).Error)
		require.NotContains(t, string(row.Reason), "PLANTED")
		require.NotContains(t, string(row.Content), `"body"`)

		id := bad(t, r)[0].ID
		newKey := base64.StdEncoding.EncodeToString(bytes.Repeat([]byte{7}, 32))
		both, err := r.OpenWithKeys(newKey, testkit.EncryptionKey)
		require.NoError(t, err)
		_, err = both.Store.Reseal(t.Context())
		require.NoError(t, err)
		rotated, err := r.OpenWithKeys(newKey)
		require.NoError(t, err)
		kept, err := rotated.Store.BadMessage(t.Context(), id)
		require.NoError(t, err)
		require.Contains(t, kept.Reason, "PLANTED")
		require.JSONEq(t, `{"PLANTED":1}`, string(kept.Message.Body))

		for _, want := range []int{1, 0} {
			r.Skip(40 * time.Minute)
			env := r.Suite.NewTestActivityEnvironment()
			env.RegisterActivity(r.Activities.Purge)
			_, err = env.ExecuteActivity(r.Activities.Purge, activities.PurgeProgress{})
			require.NoError(t, err)
			count, err := store.CountBadMessages(r.DB.Read(t.Context()))
			require.NoError(t, err)
			require.Equal(t, want, count)
		}
	})
}

// unavailable is the real ingester, once it is up.
type unavailable struct {
	ingest.Publisher
	up    atomic.Bool
	calls atomic.Int32
}

func (u *unavailable) Publish(ctx context.Context, request ingest.Request) ([]ingest.Receipt, error) {
	u.calls.Add(1)
	if !u.up.Load() {
		return nil, errors.New("the database is unavailable")
	}
	return u.Publisher.Publish(ctx, request)
}

func TestNothingIsAcknowledgedOrBlamedWhileTheDatabaseIsUnavailable(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	addOrg(r, "cus_1")
	database := &unavailable{Publisher: r.Ingester}
	h := &handful{messages: []source.Message{message(testkit.Event(`{}`, ofOrg))}}
	consumer := start(t, r, database, "", h)
	testkit.Await(t, "a second try", func() bool { return database.calls.Load() > 1 })
	require.True(t, consumer.Failing())
	require.False(t, h.acked.Load())

	database.up.Store(true)
	testkit.Await(t, "recovery", func() bool { return h.acked.Load() && !consumer.Failing() })
	require.Len(t, events(t, r), 1)
	require.Empty(t, bad(t, r))
}

func TestBadURLsAreRefusedWithoutTheirPassword(t *testing.T) {
	for urls, want := range map[string]string{
		"mqtt://u:s3cret@host":       "must be one of test",
		"test://u:s3cret%@host":      "not a URL",
		"test://u:1#s3cret@host":     "not a URL",
		"test://a?org_id=":           "org_id",
		"test://a?org_id=1&org_id=2": "given twice",
		"test://a test://a":          "test://handful twice",
	} {
		_, err := source.Parse(strings.Fields(urls), new(handful).kind())
		require.ErrorContains(t, err, want)
		require.NotContains(t, err.Error(), "s3cret")
	}
}
