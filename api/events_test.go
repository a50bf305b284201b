package api_test

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

const eventID = "0198c5a2-7b1e-7c3d-9a4f-2e6b8d0c1f35"

func dataOfSize(n int) string { return `{"a":"` + strings.Repeat("x", n-8) + `"}` }

func dataOfDepth(n int) string {
	return `{"a":` + strings.Repeat("[", n-1) + strings.Repeat("]", n-1) + `}`
}

func utf16(t *testing.T, text string) string {
	encoded, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	require.NoError(t, err)
	return encoded
}

func zipped(t *testing.T, text string) string {
	var buffer bytes.Buffer
	writer := gzip.NewWriter(&buffer)
	_, err := writer.Write([]byte(text))
	require.NoError(t, err)
	require.NoError(t, writer.Close())
	return buffer.String()
}

func TestDataAtALimitIsDeliveredAndPastItNothingIsStored(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		receiver := testkit.NewReceiver(t, 200)
		r.Register(receiver.URL)
		r.Post("events", testkit.Event(dataOfSize(1<<20+1))).Refuses(413, "data", "1 MiB")
		r.Post("events", testkit.Event(dataOfDepth(129))).Refuses(422, "data", "128")
		r.Post("events", testkit.Event(dataOfDepth(10_000))).Refuses(422, "data", "128")
		r.Post("events", testkit.Event(`{"a":`+strings.Repeat("[", 500_000))).Refuses(422, "128")
		r.With("Content-Encoding", "gzip").Post("events", zipped(t, testkit.Event(dataOfSize(50<<20)))).Refuses(413)
		r.Post("events/batch", testkit.Batch(1001, func(int) string { return testkit.Event(`{}`) })).Refuses(413, "1000")
		require.Empty(t, r.All("events?"))

		r.Publish(dataOfSize(1 << 20))
		r.Post("events", utf16(t, testkit.Event(dataOfSize(1<<20)))).Is(202)
		r.Drain()
		for _, request := range receiver.Await(2) {
			require.True(t, bytes.Contains(request.Body, []byte(dataOfSize(1<<20))))
		}
		r.Publish(dataOfDepth(128))
		r.Publish(`{"brackets in text":"` + strings.Repeat(`[{\"`, 200) + `"}`)
	})
}

func TestABodyDeclaredTooLargeIsRefusedUnread(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	conn, err := net.Dial("tcp", strings.TrimPrefix(r.URL, "http://"))
	require.NoError(t, err)
	defer conn.Close()
	_, err = fmt.Fprintf(conn, "POST /notifications/events/batch HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer %s\r\nContent-Length: %d\r\n\r\n", r.Token, 16<<20+1)
	require.NoError(t, err)
	status, err := bufio.NewReader(conn).ReadString('\n')
	require.NoError(t, err)
	require.Contains(t, status, "413")
}

func TestARequestReadsTheSameHoweverItWasSaved(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	r.Register(rig.Nowhere)
	const data = "{\r\n  \"name\": \"Zoë\"\r\n}"
	clean := testkit.Event(data, `"event_id":"`+eventID+`"`)
	first := r.Post("events", clean).Is(202)
	require.Contains(t, r.Get("deliveries/"+first.Text("delivery_ids.0")).Text("payload"), data)

	// The same id with any other content would be a 409.
	for _, again := range []testkit.Answer{
		r.Post("events", "\ufeff"+clean+"\r\n"),
		r.Post("events", utf16(t, clean)),
		r.Post("events/", strings.Replace(clean, eventID, strings.ToUpper(eventID), 1)),
		r.With("Content-Type", "application/x-www-form-urlencoded").Post("events", clean),
		r.With("Content-Type", "text/plain; charset=ISO-8859-1").Post("events", strings.Replace(clean, "ë", "\xeb", 1)),
		r.With("Content-Encoding", "gzip").Post("events", zipped(t, clean)),
		r.As("").With("Authorization", "bearer  "+r.Token).Post("events", clean),
	} {
		require.Equal(t, first.Body, again.Is(202).Body)
	}
	latin1 := strings.Replace(clean, "ë", "\xeb", 1)
	r.Post("events", latin1).Refuses(400, "UTF-8", strconv.Itoa(strings.Index(latin1, "\xeb")))
}

func TestAWrongEventIsRefusedByName(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	publisher := r.As(r.Post("tokens", `{"role":"publisher"}`).Text("token"))
	publisher.Post("events", testkit.Event(`{}`)).Refuses(422, "org_id", "required")
	publisher.Post("events", testkit.Event(`{}`, `"org_id":"`+eventID+`"`)).Refuses(422, "org_id", "no organization")
	r.Post("events", "{\n\"event_type\": 'x'}").Refuses(400, "line 2")
	r.Post("events", "["+testkit.Event(`{}`)+"]").Refuses(400, "/events/batch")
	for body, words := range map[string][]string{
		`{"data":{}}`:                            {"event_type", "required"},
		`{"event_type":"a\r\nb","data":{}}`:      {"event_type"},
		`{"eventType":"a","data":{}}`:            {"eventType", "did you mean event_type"},
		testkit.Event(`1`):                       {"data", "JSON object"},
		testkit.Event(`"{}"`):                    {"data", "JSON object"},
		testkit.Event(`{}`, `"org_id":""`):       {"org_id", "UUID"},
		testkit.Event(`{}`, `"event_id":true`):   {"event_id", "string"},
		testkit.Event(`{}`, `"source":"\u0000"`): {"source", "control character"},
		testkit.Event(`{}`, `"source":"\ud83d"`): {"source", "surrogate"},

		testkit.Event(`{}`, `"timestamp":"05/01/2026"`):            {"timestamp", "2026-01-05T08:00:00Z"},
		testkit.Event(`{}`, `"timestamp":1767600000`):              {"timestamp", "2026-01-05T08:00:00Z"},
		testkit.Event(`{}`, `"deliver_at":"2999-01-01T00:00:00Z"`): {"deliver_at", "90 days"},
	} {
		r.Post("events", body).Refuses(422, words...)
		r.Post("events/batch", `{"events":[`+testkit.Event(`{}`)+`,`+body+`]}`).Refuses(422, append(words, "events[1].")...)
	}
	r.Post("events/batch", `{"events":[null]}`).Refuses(422, "events[0]")
	require.Empty(t, r.All("events?"))
}

func TestTheSameKeyFromTwentyClientsMakesOneEvent(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(rig.Nowhere)
		r.Register(rig.Nowhere)
		keyed := r.With("Idempotency-Key", "order-7")
		responses := make([]string, 20)
		var clients sync.WaitGroup
		for i := range responses {
			clients.Go(func() {
				response, err := keyed.Try("POST", "events", testkit.Event(`{"n":1}`))
				assert.NoError(t, err)
				responses[i] = response.Body
			})
		}
		clients.Wait()
		require.Len(t, slices.Compact(responses), 1)
		require.Len(t, r.All("deliveries?"), 2)
		require.Equal(t, responses[0], keyed.Post("events", testkit.Event(`{"n":1}`)).Is(202).Body)
		keyed.Post("events", testkit.Event(`{"n":2}`)).Refuses(409, "Idempotency-Key")
		keyed.Post("events", testkit.Event(`{"n":1}`, `"event_id":"`+eventID+`"`)).Refuses(409)

		org, _ := r.NewOrg()
		keyed.Post("events", testkit.Event(`{"n":2}`, `"org_id":"`+org+`"`)).Is(202)
	})
}

func TestABatchIsStoredWholeOrNotAtAllAndOnlyOnce(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(rig.Nowhere)
		numbered := func(i int) string { return testkit.Event(`{"i":` + strconv.Itoa(i) + `}`) }
		keyed := r.With("Idempotency-Key", "batch")
		first := keyed.Post("events/batch", testkit.Batch(1000, numbered)).Is(202)
		require.Equal(t, first.Body, keyed.Post("events/batch", testkit.Batch(1000, numbered)).Is(202).Body)
		keyed.Post("events/batch", testkit.Batch(999, numbered)).Refuses(409)

		sameID := func(i int) string { return testkit.Event(`{"i":`+strconv.Itoa(i/2)+`}`, `"event_id":"`+eventID+`"`) }
		r.Post("events/batch", testkit.Batch(3, sameID)).Refuses(409, "events[2].event_id")
		require.Len(t, r.All("events?"), 1000)
		twins := r.Post("events/batch", testkit.Batch(2, sameID)).Is(202)
		require.Equal(t, twins.Text("data.0"), twins.Text("data.1"))
		require.Len(t, r.All("deliveries?"), 1001)
	})
}

func TestAFilteredEventIsAcceptedAndHidden(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{Profile: "rialto-bridge"}, func(t *testing.T, r *rig.Rig) {
		r.Do("PUT", "event-types/AUDIT", `{"internal":true}`).Is(200)
		r.Do("DELETE", "event-types/BANK_ACCOUNT_DELETED", "").Is(204)
		id, org := r.NewOrg()
		org.Register(rig.Nowhere)
		publish := func(eventType string) testkit.Answer {
			return r.Post("events", `{"event_type":"`+eventType+`","data":{},"org_id":"`+id+`"}`).Is(202)
		}
		for eventType, reason := range map[string]string{
			"AUDIT": "internal_event_type", "TYPO": "unknown_event_type", "BANK_ACCOUNT_DELETED": "unknown_event_type", "CLIENT_VERIFIED": "audience",
		} {
			response := publish(eventType)
			require.JSONEq(t, `["`+reason+`",[]]`, response.Text("[filtered,delivery_ids]"))
			org.Do("GET", "events/"+response.Text("event_id"), "").Refuses(404)
			org.Post("webhooks", `{"url":"`+rig.Nowhere+`","eventTypes":["`+eventType+`"]}`).Refuses(422)
		}
		require.Empty(t, org.All("events?"))
		require.Len(t, org.All("event-types?"), 12)

		r.Do("PATCH", "orgs/"+id, `{"audiences":["client_account_manager"]}`).Is(200)
		require.Len(t, org.All("event-types?"), 18)
		require.Len(t, publish("CLIENT_VERIFIED").Get("delivery_ids").Array(), 1)
	})
}

func TestDataThatBreaksItsSchemaIsRefusedOnlyWhenAsked(t *testing.T) {
	t.Parallel()
	const event = `{"event_type":"order.paid","data":{"items":[{"amount":"1"},{"amount":2}]}}`
	for validate, status := range map[bool]int{false: 202, true: 422} {
		r := rig.New(t, rig.Options{ValidatePayloads: validate})
		r.Do("PUT", "event-types/order.paid", `{"schema":{"$ref":"file:///schema.json"}}`).Refuses(422, "schema")
		r.Do("PUT", "event-types/order.paid", `{"schema":{"properties":{"items":{"items":{"properties":{"amount":{"type":"string"}}}}}}}`).Is(200)
		if response := r.Post("events", event).Is(status); validate {
			require.Equal(t, "data.items[1].amount", response.Text("field"))
		}
	}
}

func TestDeliveriesAreFilteredAndPaged(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		good := r.Register(testkit.NewReceiver(t, 200).URL)
		r.Register(testkit.NewReceiver(t, 500).URL, `"eventTypes":["kyc.*"]`)
		r.Publish(`{}`, `"event_id":"`+eventID+`"`)
		r.Publish(`{}`)
		r.Drain()
		var split time.Time
		testkit.Await(t, "the next millisecond", func() bool {
			split = time.Now().Truncate(time.Millisecond)
			return split.After(r.Get("deliveries").Get("data.0.created_at").Time())
		})
		r.Post("events", `{"event_type":"shares.issued","data":{}}`).Is(202)
		at := split.In(time.FixedZone("", 3600)).Format(time.RFC3339Nano) // its + is left unescaped, as people do

		for filter, n := range map[string]int{
			"status=FAILED": 2, "status=pending,success": 3, "endpoint_id=" + strings.ToUpper(good.ID): 3, "endpoint_id=" + good.ID + "&status=pending": 1,
			"event_type=shares.issued": 1, "event_type=shares.issued&status=success": 0, "event_id=" + eventID: 2, "since=" + at: 1, "until=" + at: 4,
			"event_type=%25": 0, "event_type=" + url.QueryEscape(`' OR '1'='1`): 0,
		} {
			require.Len(t, r.All("deliveries?"+filter+"&"), n, filter)
		}
		for filter, word := range map[string]string{
			"status=lost": "exhausted", "stauts=failed": "did you mean status", "limit=251": "250", "limit=0": "limit",
			"cursor=abc": "cursor", "since=yesterday": "since", "event_type=%00": "event_type", "event_type=%ff": "UTF-8",
		} {
			r.Do("GET", "deliveries?"+filter, "").Refuses(422, word)
		}

		first := r.Get("deliveries?limit=3")
		r.Publish(`{}`)
		rest := r.Get("deliveries?limit=2&cursor=" + first.Text("next_cursor"))
		require.Equal(t, "shares.issued", first.Text("data.0.event_type"))
		require.JSONEq(t, `["`+eventID+`","`+eventID+`"]`, rest.Text("data.#.event_id"))
		require.Equal(t, "null", rest.Get("next_cursor").Raw)
	})
}

func TestAPageOfLargeEventsEndsEarlyAndLosesNone(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	r.Post("events/batch", testkit.Batch(10, func(int) string { return testkit.Event(dataOfSize(1 << 20)) })).Is(202)
	require.Len(t, r.Get("events").Get("data").Array(), 8)
	require.Len(t, r.All("events?"), 10)
}
