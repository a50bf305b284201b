package activities_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestMain(m *testing.M) {
	testkit.Seeded(100)
	testkit.Main(m)
}

// jsonValue draws JSON as text, with the spellings that a decoder and encoder would not give back.
func jsonValue(depth int) *rapid.Generator[string] {
	scalars := []*rapid.Generator[string]{
		rapid.SampledFrom([]string{"true", "false", "null", "-0", "1.10", "1E+400"}),
		rapid.StringMatching(`-?(0|[1-9][0-9]{0,30})(\.[0-9]{1,25})?([eE][+-]?[0-9]{1,3})?`),
		jsonString(),
	}
	if depth == 0 {
		return rapid.OneOf(scalars...)
	}
	return rapid.OneOf(append(scalars, jsonObject(depth-1), jsonList("[", jsonValue(depth-1), "]"))...)
}

// jsonString makes a generator each time, since rapid's cannot be shared by parallel tests.
func jsonString() *rapid.Generator[string] {
	return rapid.StringMatching(`"([^"\\\x00-\x1f]|[&<>\x{2028}\x{feff}]|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4}|\\u0000|\\ud800){0,8}"`)
}

func jsonSpace() *rapid.Generator[string] { return rapid.StringMatching(`[ \t\r\n]{0,2}`) }

func jsonList(open string, item *rapid.Generator[string], end string) *rapid.Generator[string] {
	space := jsonSpace()
	return rapid.Custom(func(t *rapid.T) string {
		return open + space.Draw(t, "") + strings.Join(rapid.SliceOfN(item, 0, 4).Draw(t, ""), space.Draw(t, "")+",") + end
	})
}

func jsonObject(depth int) *rapid.Generator[string] {
	name := jsonString()
	space := jsonSpace()
	value := jsonValue(depth)
	return jsonList("{", rapid.Custom(func(t *rapid.T) string { return name.Draw(t, "") + ":" + space.Draw(t, "") + value.Draw(t, "") }), "}")
}

func TestAnyJSONObjectArrivesByteForByte(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		receiver := testkit.NewReceiver(t, 200)
		endpoint := r.Register(receiver.URL)
		objects := jsonObject(3)
		rapid.Check(t, func(t *rapid.T) {
			data, before := objects.Draw(t, "data"), len(receiver.Requests())
			r.Publish(data)
			r.Post("events/batch", `{"events":[`+testkit.Event(data)+`]}`).Is(202)
			r.Drain()
			require.Len(t, receiver.Requests(), before+2)
			for _, request := range receiver.Requests()[before:] {
				require.True(t, strings.HasSuffix(string(request.Body), `"data":`+data+"}"), "%s", request.Body)
				require.NoError(t, oracle.Verify("rialto", endpoint.Secret, request.Header, request.Body))
			}
		})
	})
}

func TestAnyResponseMakesOneReadableRecord(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		receiver := testkit.NewReceiver(t, 200)
		r.Register(receiver.URL)
		for i, c := range []struct {
			code               int
			body, status, says string
		}{
			{202, "", "success", ""},
			{200, "a\x00b\xff\xfe", "success", ""},
			{200, strings.Repeat("é", 1<<20), "success", ""},
			{308, "", "failed", "/elsewhere"},
			{500, "\x1b[2J", "failed", "500"},
		} {
			receiver.Handle(func(w http.ResponseWriter, _ testkit.Request) {
				w.Header().Set("Location", "/elsewhere")
				w.WriteHeader(c.code)
				fmt.Fprint(w, c.body)
			})
			delivery := r.Publish(`{}`)
			r.Drain()
			record := r.Get("deliveries/" + delivery)
			require.Equal(t, c.status, record.Text("status"))
			require.Contains(t, record.Text("last_error"), c.says)
			require.LessOrEqual(t, len(record.Text("attempts.0.response_body")), 8<<10)
			require.Len(t, receiver.Requests(), i+1)
		}
	})
}

func TestTheBodyOutlivesAChangeOfTransform(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		receiver := testkit.NewReceiver(t, 500)
		endpoint := r.Register(receiver.URL, `"filter":"data.n > 5"`, `"transform":"{'amount': data.n}"`)
		require.Empty(t, r.Publish(`{"n":5}`))
		delivery := r.Publish(`{"n":12345678901234567891.10}`)
		r.Drain()
		r.Patch(endpoint.ID, `{"transform":null}`)
		r.Attempt(delivery)
		for _, request := range receiver.Await(2) {
			require.Equal(t, `{"amount":12345678901234567891.10}`, string(request.Body))
			require.NoError(t, oracle.Verify("rialto", endpoint.Secret, request.Header, request.Body))
		}
	})
}

func TestAFailingExpressionShowsInTheLogAndCanBeFixed(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		receiver := testkit.NewReceiver(t, 200)
		endpoint := r.Register(receiver.URL, `"filter":"data.amuont > 5"`)
		wanted, unwanted := r.Publish(`{"amount":9}`), r.Publish(`{"amount":1}`)
		r.Drain()
		require.Empty(t, receiver.Requests())
		require.Regexp(t, "filter failed.*amuont", r.Get("deliveries/"+wanted).Text("attempts.0.error"))

		r.Patch(endpoint.ID, `{"filter":"data.amount > 5"}`)
		require.Equal(t, models.StatusSuccess, r.Attempt(wanted).Status)
		require.Equal(t, string(receiver.Requests()[0].Body), r.Get("deliveries/"+wanted).Text("payload"))
		require.Equal(t, models.StatusCancelled, r.Attempt(unwanted).Status)
		require.Len(t, receiver.Requests(), 1)
	})
}

func TestHeadersAndAuthenticationReachTheReceiverAndStayMasked(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		receiver, issuer := testkit.NewReceiver(t, 200), testkit.NewReceiver(t, 200)
		issuer.Handle(func(w http.ResponseWriter, _ testkit.Request) {
			w.Header().Set("Content-Type", "application/json")
			fmt.Fprint(w, `{"access_token":"granted","token_type":"bearer","expires_in":600}`)
		})
		endpoint := r.Register(receiver.URL, `"headers":{"X-Api-Key":"hush"}`,
			`"auth":{"type":"oauth2","token_url":"`+issuer.URL+`","client_id":"me","client_secret":"hush"}`)
		shown := r.Get("webhooks/" + endpoint.ID).Body
		require.NotContains(t, shown, "hush")
		r.Patch(endpoint.ID, shown)
		r.Do("PATCH", "webhooks/"+endpoint.ID, strings.Replace(shown, issuer.URL, receiver.URL, 1)).Refuses(422, "auth.client_secret")

		r.Publish(`{}`)
		r.Drain()
		header := receiver.Await(1)[0].Header
		require.Equal(t, "hush", header.Get("X-Api-Key"))
		require.Equal(t, "Bearer granted", header.Get("Authorization"))
		_, secret, _ := issuer.Requests()[0].BasicAuth()
		require.Equal(t, "hush", secret)
	})
}

func TestADeadEndpointIsDisabledOnlyAfterFiveDeliveriesAndTheTime(t *testing.T) {
	options := rig.Options{Policy: func(p *profile.Policy) { p.DisableAfter = 120 * time.Hour }}
	rig.OnBothDatabases(t, options, func(t *testing.T, r *rig.Rig) {
		receiver := testkit.NewReceiver(t, 500)
		endpoint := r.Register(receiver.URL)
		enabled := func() bool { return r.Get("webhooks/" + endpoint.ID).Get("enabled").Bool() }
		fail := func(n int) (last string) {
			for range n {
				last = r.Publish(`{}`)
				r.Drain()
			}
			return last
		}
		fail(6)
		r.Skip(119 * time.Hour)
		receiver.Answer(200)
		fail(1)
		receiver.Answer(500)
		one := fail(4)
		r.Skip(121 * time.Hour)
		for range 3 {
			r.Attempt(one)
		}
		require.True(t, enabled(), "a success started the count afresh, and retries do not add to it")

		fifth := fail(1)
		require.False(t, enabled())
		require.Contains(t, r.Get("webhooks/"+endpoint.ID).Text("disabled_reason"), "over 5 deliveries")
		require.Equal(t, models.StatusCancelled, r.Delivery(one).Status)
		require.Equal(t, models.StatusCancelled, r.Delivery(fifth).Status)

		require.Empty(t, r.Patch(endpoint.ID, `{"enabled":true}`).Text("disabled_reason"))
		fail(6)
		require.True(t, enabled())
	})
}

func TestNoticesAreFewHiddenAndCannotLoop(t *testing.T) {
	options := rig.Options{Policy: func(p *profile.Policy) { p.RetrySchedule, p.DisableOnGone = nil, true }}
	rig.OnBothDatabases(t, options, func(t *testing.T, r *rig.Rig) {
		watcher, down := testkit.NewReceiver(t, 500), testkit.NewReceiver(t, 500)
		notices := r.Register(watcher.URL, `"eventTypes":["endpoint.disabled","delivery.exhausted"]`)
		endpoint := r.Register(down.URL)
		round := func(events int) []testkit.Request {
			for range events {
				r.Publish(`{}`)
			}
			for range 3 {
				r.Drain()
				require.NoError(t, r.Activities.SendNotices(t.Context(), r.Service.DefaultOrg()))
			}
			return watcher.Requests()
		}

		got := round(30)
		require.Len(t, got, 1, "though the notice itself was exhausted")
		require.Contains(t, string(got[0].Body), `"count":30`)
		require.NoError(t, oracle.Verify("rialto", notices.Secret, got[0].Header, got[0].Body))
		require.Len(t, round(7), 1)
		r.Skip(time.Hour)
		require.Contains(t, string(round(0)[1].Body), `"count":7`)

		down.Answer(http.StatusGone)
		require.Regexp(t, `"event_type":"endpoint.disabled".*`+endpoint.ID+`.*410 Gone`, string(round(1)[2].Body))
		require.Len(t, down.Requests(), 38, "* takes in no notice")

		member := r.As(r.Post("tokens", `{"role":"org","org_id":"`+r.Service.DefaultOrg().String()+`"}`).Text("token"))
		require.Len(t, member.All("webhooks?"), 1)
		require.Len(t, member.All("events?"), 38)
		require.Len(t, member.All("deliveries?"), 38)
		member.Post("webhooks", `{"url":"`+down.URL+`","eventTypes":["endpoint.disabled"]}`).Refuses(422, "eventTypes")
	})
}

func TestASecondRunOfASlowAttemptSendsNothing(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		receiver := testkit.NewReceiver(t, 200)
		r.Register(receiver.URL)
		delivery := r.Publish(`{}`)
		r.Skip(0)
		grant := r.Claim()[0]
		require.NoError(t, r.Queue.Renew(t.Context(), grant.Lease), "as its first run does")

		_, err := r.RunAttempt(grant.Delivery)
		require.ErrorContains(t, err, "still in flight")
		require.Empty(t, receiver.Requests())
		r.Skip(queue.LeaseDuration)
		require.Equal(t, models.StatusSuccess, r.Attempt(delivery).Status, "unless the first has died")
	})
}

func TestLargeTransformsWaitForTheirAttempts(t *testing.T) {
	t.Parallel()
	r, receiver := rig.New(t, rig.Options{}), testkit.NewReceiver(t, 200)
	r.Register(receiver.URL, `"transform":"[data.s, data.s, data.s]"`)
	text := `"` + strings.Repeat("x", 500_000) + `"`
	last := r.Post("events/batch", testkit.Batch(14, func(int) string { return testkit.Event(`{"s":` + text + `}`) })).Is(202).Text("data.13.delivery_ids.0")
	require.False(t, r.Delivery(last).HasBody())
	r.Drain()
	for _, request := range receiver.Await(14) {
		require.True(t, string(request.Body) == "["+text+","+text+","+text+"]")
	}
}
