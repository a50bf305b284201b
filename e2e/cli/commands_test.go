package cli

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestTheLocalAdminTokenGoesToTheLocalServerOnly(t *testing.T) {
	t.Parallel()
	server := testkit.NewServer(t, "serve")
	server.Env = nil
	server.Up()
	beside := testkit.Command(t, "orgs", "list")
	beside.Dir = server.Dir
	require.Zero(t, beside.Run())

	other := testkit.NewReceiver(t, 200)
	sh := shell{t, []string{"POSTRIDER_DATA_DIR=" + server.DataDir}}
	sh.ok("orgs", "list", "--url", server.URL+"/")
	sh.fails("sent only to", "orgs", "list", "--url", other.URL)
	shell{t, append(sh.env, "POSTRIDER_ADMIN_TOKEN=local", "POSTRIDER_URL="+other.URL)}.fails("sent only to", "orgs", "list")
	shell{t, []string{"POSTRIDER_URL=" + server.URL, "POSTRIDER_TOKEN=any"}}.fails("--endpoint-url", "endpoints", "update", uuid.NewString(), "--url", other.URL, "--name", "a")
	require.Empty(t, other.Requests())

	sh.fails("HTTP 401", "orgs", "list", "--token", "wrong")
	sh.fails("--token is empty", "orgs", "list", "--token", "")
	sh.fails("--org is empty", "endpoints", "list", "--org", "")
	shell{t: t}.fails("no server has run in", "orgs", "list")
	server.Stop()
	sh.fails("is the server running?", "orgs", "list")
}

func TestCommandsManageAnEndpointFromCreationToDeletion(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t, "--retry-schedule", "1h")
	sh, receiver := shellFor(t, server.API), testkit.NewReceiver(t, 200)
	receiver.Handle(func(w http.ResponseWriter, _ testkit.Request) {
		w.WriteHeader(http.StatusServiceUnavailable)
		_, _ = io.WriteString(w, "\x1b[2Jdown\u009b")
	})
	sh.fails("did you mean", "endpoints", "create", receiver.URL, "--event-types", "kyc.session.aproved")
	created := sh.json("endpoints", "create", receiver.URL, "--event-types", "kyc.*", "--header", "X-Tenant: a:b", "--rate-limit", "50", "--filter", "true")
	id := created.Get("id").Str
	require.NotEmpty(t, created.Get("signing_secret").Str)
	require.Contains(t, sh.ok("__complete", "endpoints", "show", ""), id)

	out := sh.fails("the attempt failed", "endpoints", "test", id)
	require.Contains(t, out, "[2Jdown")
	require.False(t, strings.ContainsAny(out, "\x1b\u009b"))
	require.Equal(t, "a:b", receiver.Requests()[0].Header.Get("X-Tenant"))
	test := sh.json("deliveries", "list", "--status", "failed").Get("0.id").Str

	const data = `{"n": 1.10,"s":"<&>"}`
	missed := sh.json("publish", testkit.EventType, "--data", data).Get("delivery_ids.0").Str
	server.AwaitStatus(missed, "failed")
	require.Contains(t, sh.json("deliveries", "show", missed).Get("payload").Str, data)
	require.Equal(t, "cancelled", sh.json("deliveries", "cancel", missed).Get("status").Str)

	receiver.Answer(200)
	require.Equal(t, "success", sh.json("deliveries", "retry", test).Get("status").Str)
	sh.fails("HTTP 409", "deliveries", "retry", test)
	replay := sh.json("replay", id, "--since", "1h")
	require.EqualValues(t, 1, replay.Get("deliveries.success").Int())
	require.Regexp(t, `Status +completed`, sh.ok("replay", "show", replay.Get("id").Str))
	require.Contains(t, sh.ok("endpoints", "stats", id), "2 success, 1 cancelled")

	require.NotEqual(t, created.Get("signing_secret").Str, sh.json("endpoints", "rotate-secret", id).Get("signing_secret").Str)
	sh.ok("endpoints", "update", id, "--oauth-token-url", receiver.URL, "--oauth-client-id", "a", "--oauth-client-secret", "b", "--ordered")
	require.Equal(t, "oauth2", sh.json("endpoints", "show", id).Get("auth.type").Str)
	sh.ok("endpoints", "update", id, "--no-login", "--filter", "", "--event-types", "", "--enabled=false")
	require.JSONEq(t, `[null,null,[],false,true,50]`, server.Get("webhooks/"+id).Text("[auth,filter,eventTypes,enabled,ordered,rate_limit]"))
	sh.ok("endpoints", "delete", id)
	require.Equal(t, "[]", sh.json("endpoints", "list").Raw[:2])
}

func TestAnAdminManagesOrganizationsEventTypesAndTokens(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t)
	sh := shellFor(t, server.API)
	org := sh.json("orgs", "create", "Acme").Get("id").Str
	sh.ok("orgs", "update", org, "--audiences", "partners")
	require.Regexp(t, `Name +Acme\nAudiences +partners`, sh.ok("orgs", "show", org))
	sh.ok("event-types", "put", "deal.won", "--audience", "partners", "--schema", `{"type":"object"}`)
	require.NotContains(t, sh.ok("event-types", "list"), "deal.won")
	require.Equal(t, "object", sh.json("event-types", "show", "deal.won", "--all").Get("schema.type").Str)

	token := sh.json("tokens", "create", "--role", "org", "--org", org, "--expires", "1d")
	owner := shellFor(t, server.As(token.Get("token").Str))
	require.Contains(t, owner.ok("event-types", "list"), "deal.won")
	publisher := shellFor(t, server.As(sh.json("tokens", "create", "--role", "publisher").Get("token").Str))
	require.False(t, publisher.json("publish", "deal.won", "--data", "{}", "--org", org).Get("filtered").Exists())
	sh.ok("event-types", "delete", "deal.won")
	require.Contains(t, publisher.ok("publish", "deal.won", "--data", "{}", "--org", org), "not in the catalog")

	require.Contains(t, sh.ok("tokens", "list"), token.Get("id").Str)
	sh.ok("tokens", "delete", token.Get("id").Str)
	owner.fails("HTTP 401", "endpoints", "list")
	sh.fails("--yes", "orgs", "delete", org)
	sh.ok("orgs", "delete", org, "--yes")
	require.NotContains(t, sh.ok("orgs", "list"), org)
}

func TestTailMissesNothingOfABurstAndShowsChanges(t *testing.T) {
	t.Parallel()
	const burst = 600
	server, receiver := testkit.Serve(t, "--attempt-timeout", "2m"), testkit.NewReceiver(t, 200)
	release := receiver.Hang()
	server.Register(receiver.URL)
	tail := shellFor(t, server.API).start("Watching", "deliveries", "tail", "--json")
	await := func(status string) {
		testkit.Await(t, "every delivery to be shown as "+status, func() bool {
			shown := map[string]bool{}
			for line := range strings.Lines(tail.Output()) {
				if gjson.Get(line, "status").Str == status {
					shown[gjson.Get(line, "id").Str] = true
				}
			}
			return len(shown) == burst
		})
	}
	server.Post("events/batch", testkit.Batch(burst, func(int) string { return testkit.Event(`{}`) })).Is(202)
	await("pending")
	release()
	await("success")
	tail.Stop()
	require.Equal(t, burst, strings.Count(tail.Output(), `"status":"success"`))
}

func TestListenFailsOnPurposeAndThenForwards(t *testing.T) {
	t.Parallel()
	server, app := testkit.Serve(t, "--retry-schedule", "50ms"), testkit.NewReceiver(t, 204)
	address := testkit.FreeAddress(t)
	endpoint := server.Register("http://"+address, `"format":"standard"`)
	listen := shell{t: t}.start("Listening", "listen", "--listen", address, "--secret", endpoint.Secret, "--fail", "503", "--fail-first", "1", "--forward", app.URL+"/app")
	record := server.AwaitStatus(server.Publish("{\"a\": \"\u009b\"}"), "success")
	listen.Stop()
	require.JSONEq(t, `[503,204]`, record.Text("attempts.#.status_code"))
	require.Len(t, app.Requests(), 1)
	require.Equal(t, record.Text("payload"), string(app.Requests()[0].Body))
	require.NotEmpty(t, app.Requests()[0].Header.Get("Webhook-Signature"))
	require.Equal(t, 2, strings.Count(listen.Output(), "Signature valid (standard)"))
	require.NotContains(t, listen.Output(), "\u009b")

	listen = shell{t: t}.start("Listening", "listen", "--listen", address, "--secret", "whsec_b3RoZXI=")
	require.Equal(t, "401", server.AwaitStatus(server.Publish(`{}`), "exhausted").Text("last_status_code"))
	listen.AwaitOutput("wrong secret")
}
