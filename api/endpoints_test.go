package api_test

import (
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func TestPatchChangesOnlyWhatIsSent(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		endpoint := r.Register("  HTTP://127.0.0.1:1/a ", `"name":"Books"`, `"event_types":["kyc.*","shares.issued"]`, `"rate_limit":5`)
		const fields = "[url,name,eventTypes,enabled,rate_limit]"
		shown := r.Get("webhooks/" + endpoint.ID)
		require.JSONEq(t, `["http://127.0.0.1:1/a","Books",["kyc.*","shares.issued"],true,5]`, shown.Text(fields))
		require.NotContains(t, shown.Body, endpoint.Secret)

		r.Do("DELETE", "event-types/shares.issued", "").Is(204)
		require.Equal(t, shown.Text(fields), r.Patch(endpoint.ID, shown.Body).Text(fields), "a GET can be sent back, retired type and all")
		r.Patch(endpoint.ID, `{"enabled":false,"name":"","eventTypes":[],"rate_limit":null}`)
		require.JSONEq(t, `["http://127.0.0.1:1/a","",[],false,null]`, r.Get("webhooks/"+endpoint.ID).Text(fields))

		r.Do("PUT", "webhooks/"+endpoint.ID+"/subscriptions", `{"eventTypes":["*"]}`).Is(200)
		require.JSONEq(t, `{"eventTypes":["*"]}`, r.Get("webhooks/"+endpoint.ID+"/subscriptions").Body)
		r.Do("GET", "webhooks/"+endpoint.ID+"/secret", "").Refuses(403)
		r.Do("DELETE", "webhooks/"+endpoint.ID, "").Is(204)
		r.Do("GET", "webhooks/"+endpoint.ID, "").Refuses(404)
	})
}

func TestAWrongEndpointIsRefusedByName(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	endpoint := r.Register(rig.Nowhere)
	for field, words := range map[string][]string{
		`"url":"ftp://127.0.0.1/"`:                   {"url", "https"},
		`"url":""`:                                   {"url"},
		`"eventTypes":["kyc.session.aproved"]`:       {"eventTypes", "kyc.session.approved"},
		`"eventTypes":"*"`:                           {"eventTypes", "list"},
		`"enabled":"false"`:                          {"enabled", "true or false"},
		`"enable":false`:                             {"did you mean enabled"},
		`"name":"a\nb"`:                              {"name", "line break"},
		`"format":"nonesuch"`:                        {"format"},
		`"format":"rillet","signing_secret":"not!!"`: {"signing_secret"},
		`"asymmetric":true`:                          {"asymmetric", "standard"},
		`"filter":"data.a >"`:                        {"filter", "column"},
		`"transform":"{'a': nope}"`:                  {"transform", "column"},
		`"max_concurrency":0`:                        {"max_concurrency"},
		`"rate_limit":-1`:                            {"rate_limit"},
		`"headers":{"x-rialto-signature":"a"}`:       {"headers", "format"},
		`"headers":{"Host":"a"}`:                     {"headers", "Host"},
		`"headers":{"X-A":"a\r\nX-B: b"}`:            {"headers"},
		`"auth":{"type":"basic"}`:                    {"auth.type", "oauth2"},

		`"auth":{"type":"client_certificate","certificate":"a","private_key":"b"}`:        {"auth.certificate"},
		`"auth":{"type":"oauth2","token_url":"nope","client_id":"a","client_secret":"b"}`: {"auth.token_url"},
	} {
		r.Post("webhooks", `{"url":"`+rig.Nowhere+`",`+field+`}`).Refuses(422, words...)
		r.Do("PATCH", "webhooks/"+endpoint.ID, "{"+field+"}").Refuses(422, words...)
	}
	r.Post("webhooks", "").Refuses(422, "url", "required")
	r.Do("PATCH", "webhooks/"+endpoint.ID, `{"format":"standard"}`).Refuses(422, "another secret")
	r.Post("webhooks/"+endpoint.ID+"/rotate-secret", `{"overlap_seconds":60}`).Refuses(422, "one signature")
	r.Do("PUT", "webhooks/"+endpoint.ID, "").Refuses(405, "PATCH")
	require.Len(t, r.All("webhooks?"), 1)
}

func TestTheEndpointLimitHoldsUnderConcurrentCreates(t *testing.T) {
	for name, limit := range map[string]int32{"rialto-bridge": 3, "custody": 1, "rillet": 5} {
		t.Run(name, func(t *testing.T) {
			rig.OnBothDatabases(t, rig.Options{Profile: name}, func(t *testing.T, r *rig.Rig) {
				var created atomic.Int32
				var clients sync.WaitGroup
				for range 12 {
					clients.Go(func() {
						response, err := r.Try("POST", "webhooks", `{"url":"`+rig.Nowhere+`"}`)
						if assert.NoError(t, err) && response.Status == 201 {
							created.Add(1)
						} else {
							assert.Equal(t, "endpoint_limit", response.Text("code"))
						}
					})
				}
				clients.Wait()
				require.Equal(t, limit, created.Load())
			})
		})
	}
}

func TestTheBridgeCountsOnlyEnabledEndpoints(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{Profile: "rialto-bridge"})
	var first string
	for range 3 {
		first = r.Post("/webhooks", `{"url":"`+rig.Nowhere+`"}`).Is(201).Text("id")
	}
	spare := r.Register(rig.Nowhere, `"enabled":false`)
	r.Do("PATCH", "/webhooks/"+spare.ID, `{"enabled":true}`).Refuses(409, "enabled endpoints")
	r.Patch(first, `{"enabled":false}`)
	r.Patch(spare.ID, `{"enabled":true}`)
}

func TestWhenADeliveryMayBeRetriedOrCancelled(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	receiver := testkit.NewReceiver(t, 200)
	endpoint := r.Register(receiver.URL)
	retry := func(id string) testkit.Answer { return r.Post("deliveries/"+id+"/retry", "") }
	done := r.Publish(`{}`)
	retry(done).Refuses(409, "pending")
	r.Drain()
	retry(done).Refuses(409, "success")
	r.Post("deliveries/"+done+"/cancel", "").Refuses(409, "success")

	stopped := r.Publish(`{}`)
	r.Patch(endpoint.ID, `{"enabled":false}`)
	retry(stopped).Refuses(409, "disabled")
	r.Post("webhooks/"+endpoint.ID+"/test", "").Refuses(409, "disabled")
	r.Patch(endpoint.ID, `{"enabled":true}`)
	retry(stopped).Is(202)
	r.Do("DELETE", "webhooks/"+endpoint.ID, "").Is(204)
	retry(stopped).Refuses(409, "deleted")
	require.EqualValues(t, 1, r.Retries.Load())
}
