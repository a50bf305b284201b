package cli

import (
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/spf13/cobra"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func TestOutputSaysWhichOrganizationItShows(t *testing.T) {
	t.Parallel()
	s, _ := newSession(t, rig.Options{})
	id := s.json("orgs", "put", "cus_1", "--name", "Acme").Get("id").Str
	const acme = "Organization: cus_1 \"Acme\"\n"
	require.Regexp(t, `^Organization: \S+ "[^"]+" \(the default one\)\n`, s.ok("endpoints", "list").remarks)
	require.Equal(t, printed{"", acme + "No results.\n"}, s.ok("deliveries", "list", "--org", id))
	require.Equal(t, acme, s.fails("HTTP 404", "endpoints", "show", "ep_1", "--org", "cus_1").remarks)
	require.Contains(t, s.as("--role", "org", "--org", "cus_1").ok("event-types", "list").remarks, acme)
	publish := []string{"publish", testkit.EventType, "--data", "{}", "--org", "cus_1"}
	require.Contains(t, s.ok(publish...).remarks, acme)
	require.Contains(t, s.as("--role", "publisher").ok(publish...).remarks, "Organization: cus_1\n")
	require.Equal(t, "[]\n", s.json("endpoints", "list", "--org", "cus_1").Raw)
}

func TestOwnIDsNamesAndMetadataStayText(t *testing.T) {
	t.Parallel()
	const hostile = `"external_id":"a\u001b[2J","name":"b\u202e\n","metadata":{"c\u009b":"d\r"},"channels":["e\u0007"]`
	server := testkit.NewReceiver(t, http.StatusOK)
	server.Handle(func(w http.ResponseWriter, _ testkit.Request) {
		_, _ = io.WriteString(w, `{`+hostile+`,"data":[{`+hostile+`,"org_external_id":"f\u001b"}]}`)
	})
	s := session{t, server.URL, "token"}
	for _, command := range []string{"orgs list", "orgs current", "endpoints list", "endpoints show x", "held-events list", "publish a.b --data {}", "orgs list --json"} {
		p := s.ok(strings.Fields(command)...)
		require.Regexp(t, `\\(x1b|u001b)`, p.out, command)
		require.False(t, strings.ContainsAny(p.out+p.remarks, "\x1b\u202e\u009b\r\a"), command)
	}
}

// An organization that does not exist shows up any command that drops --org, since that command then succeeds.
func TestNoCommandDropsTheOrgFlag(t *testing.T) {
	t.Parallel()
	s, r := newSession(t, rig.Options{}, "cus_1")
	endpoint := r.Register(rig.Nowhere).ID
	delivery := r.Publish(`{}`)
	event := r.Delivery(delivery).EventID.String()
	replay := s.json("replay", endpoint, "--since", "1h", "--detach").Get("id").Str
	token := s.json("tokens", "create", "--role", "publisher").Get("id").Str
	arguments := map[string]string{
		"endpoints create": rig.Nowhere, "endpoints show": endpoint, "endpoints update": endpoint + " --name a", "endpoints delete": endpoint,
		"endpoints test": endpoint + " --wait 0", "endpoints rotate-secret": endpoint, "endpoints stats": endpoint,
		"publish":         testkit.EventType + " --data {}",
		"deliveries show": delivery, "deliveries retry": delivery + " --wait 0", "deliveries cancel": delivery,
		"deliveries resend": delivery + " --wait 0", "why": event, "orgs alert-emails": "none",
		"events show": event, "events send": event + " " + endpoint + " --wait 0", "events erase": event + " --yes",
		"replay": endpoint + " --since 1h --detach", "replay show": replay, "replay stop": replay,
		"orgs create": "Acme", "orgs put": "cus_2", "orgs show": "cus_1", "orgs update": "cus_1 --name a", "orgs delete": "cus_1 --yes",
		"bad-messages show": event, "bad-messages retry": event, "bad-messages discard": event + " --yes",
		"import svix":   "--from " + rig.Nowhere,
		"tokens create": "--role admin", "tokens delete": token,
		"event-types show": testkit.EventType, "event-types put": "a.b", "event-types delete": testkit.EventType,
	}
	var visit func(*cobra.Command)
	visit = func(command *cobra.Command) {
		for _, sub := range command.Commands() {
			visit(sub)
		}
		path := strings.TrimPrefix(command.CommandPath(), "postrider ")
		if command.Flag("org") == nil || (command.HasSubCommands() && arguments[path] == "") {
			return
		}
		_, err := s.run(strings.Fields(path + " " + arguments[path] + " --org nobody")...)
		require.Error(t, err, path)
		require.Regexp(t, `organization|--org does not apply`, err.Error(), path)
	}
	visit(newRoot())
}

func TestTheOrgFlagNarrowsServerWideCommands(t *testing.T) {
	t.Parallel()
	s, r := newSession(t, rig.Options{}, "cus_1", "cus_2")
	one := s.json("tokens", "create", "--role", "org", "--org", "cus_1").Get("id").Str
	two := s.json("tokens", "create", "--role", "org", "--org", "cus_2").Get("id").Str
	require.Equal(t, `["`+one+`"]`, s.json("tokens", "list", "--org", "cus_1").Get("#.id").Raw)
	require.Equal(t, `["cus_1"]`, s.json("orgs", "list", "--org", "cus_1").Get("#.external_id").Raw)
	s.fails("has no token", "tokens", "delete", two, "--org", "cus_1")
	s.ok("tokens", "delete", two, "--org", "cus_2")
	s.fails("is not the organization of --org cus_1", "orgs", "delete", "cus_2", "--yes", "--org", "cus_1")
	s.ok("orgs", "show", r.Get("orgs/cus_1").Text("id"), "--org", "cus_1")
	s.fails("works for every organization", "tokens", "create", "--role", "backend", "--org", "cus_1")
	s.fails("--org is empty", "tokens", "list", "--org", "")
	s.fails("--org ", "endpoints", "list", "--org", "cus_1 ")
}

func TestATokenWithoutAnOrganizationIsToldOfTheFlag(t *testing.T) {
	t.Parallel()
	admin, _ := newSession(t, rig.Options{})
	s := admin.as("--role", "backend")
	s.fails("name one with --org or POSTRIDER_ORG (HTTP 422)", "endpoints", "list")
	s.fails("name one with --org", "publish", testkit.EventType, "--data", "{}")
}

func TestTheOrgVariableIsOnlyADefault(t *testing.T) {
	s, r := newSession(t, rig.Options{}, "cus_1", "cus_2")
	for _, value := range []string{"", "nobody", "cus_1"} {
		t.Setenv(orgVariable, value)
		s.ok("event-types", "put", "deal.won")
		s.ok("event-types", "show", "deal.won", "--all")
		s.ok("event-types", "delete", "deal.won")
		s.ok("orgs", "delete", s.json("orgs", "create", "Acme").Get("id").Str, "--yes")
		s.ok("orgs", "put", "cus_2")
		s.ok("held-events", "list")
		token := s.json("tokens", "create", "--role", "publisher").Get("id").Str
		require.Contains(t, s.ok("tokens", "list").out, token)
		s.ok("tokens", "delete", token)
		require.Contains(t, s.ok("orgs", "list").out, "cus_2")
		require.Equal(t, "cus_2", s.json("orgs", "current", "--org", "cus_2").Get("external_id").Str)
	}
	require.Equal(t, "cus_1", s.as("--role", "org").json("orgs", "current").Get("external_id").Str)
	remarks := s.ok("publish", "--file", fileOf(t, testkit.Event(`{}`), testkit.Event(`{}`, `"org_id":"cus_2"`))).remarks
	require.Contains(t, remarks, "Organization: cus_1: 1 event\nOrganization: cus_2: 1 event\n")
	require.Equal(t, 1, eventsOf(r, "cus_1"))
	require.Equal(t, 1, eventsOf(r, "cus_2"))

	t.Setenv(orgVariable, "")
	s.fails("POSTRIDER_ORG is empty", "endpoints", "list")
}

func TestAFileCannotLeaveTheOrganizationOfTheFlag(t *testing.T) {
	t.Parallel()
	admin, r := newSession(t, rig.Options{}, "cus_1", "cus_2")
	s := admin.as("--role", "publisher")
	one, two := r.Get("orgs/cus_1").Text("id"), r.Get("orgs/cus_2").Text("id")
	in := func(org string) string { return testkit.Event(`{}`, `"org_id":"`+org+`"`) }
	for _, flag := range []string{"cus_1", one} {
		for _, other := range []string{"cus_2", two} {
			file := fileOf(t, testkit.Event(`{}`), in("cus_1"), in(strings.ToUpper(one)), in(other), testkit.Event(`{"after":1}`))
			s.fails("line 4: org_id: ", "publish", "--file", file, "--org", flag)
			require.Equal(t, 3, eventsOf(r, "cus_1"))
			require.Zero(t, eventsOf(r, "cus_2"))
		}
	}
}

func TestAFileWithOwnIDsIsSentOnce(t *testing.T) {
	t.Parallel()
	orgs := []string{"1", "2", "3", "4", "5", "6", "7"}
	s, r := newSession(t, rig.Options{}, orgs...)
	var lines []string
	for _, org := range orgs {
		named := testkit.Event(`[1]`, `"org_id":`+org, `"event_id":"evt_1"`)
		lines = append(lines, named, named, testkit.Event(`{}`, `"org_id":"`+org+`"`))
	}
	file := fileOf(t, append(lines, testkit.Event(`{}`))...)
	for range 2 {
		remarks := s.ok("publish", "--file", file).remarks
		require.Contains(t, remarks, "Organization: 5: 3 events\n")
		require.Contains(t, remarks, "(the default one): 1 event\nOther organizations: 6 events\n")
		for _, org := range orgs {
			require.Equal(t, 2, eventsOf(r, org))
		}
	}
}

// asReleased answers for a server that has no GET /org, and refuses a publisher's X-Org-Id.
func asReleased(t *testing.T, server string) string {
	t.Helper()
	target, err := url.Parse(server)
	require.NoError(t, err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	released := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch path := strings.TrimPrefix(r.URL.Path, "/notifications"); {
		case path == "/org":
			w.WriteHeader(http.StatusNotFound)
			return
		case strings.HasPrefix(path, "/events") && r.Header.Get("X-Org-Id") != "":
			w.WriteHeader(http.StatusForbidden)
			return
		case strings.HasPrefix(path, "/tokens"):
			r.Header.Del("X-Org-Id")
		}
		proxy.ServeHTTP(w, r)
	}))
	t.Cleanup(released.Close)
	return released.URL
}

func TestCommandsWorkWithAServerThatHasNoOwnIDs(t *testing.T) {
	t.Parallel()
	s, _ := newSession(t, rig.Options{})
	s.url = asReleased(t, s.url)
	org := uuid.NewString()
	s.ok("orgs", "create", "Acme", "--id", org)
	require.Contains(t, s.ok("endpoints", "list").remarks, "for an admin is the default one")
	require.Contains(t, s.ok("endpoints", "list", "--org", org).remarks, org+` "Acme"`)

	publisher := s.as("--role", "publisher")
	require.Empty(t, s.json("tokens", "list", "--org", org).Array())
	publisher.ok("publish", "--org", org, "--file", fileOf(t, testkit.Event(`{}`), testkit.Event(`{}`, `"org_id":"`+strings.ToUpper(org)+`"`)))
	require.Contains(t, publisher.ok("publish", "deal.won", "--data", "{}", "--org", org).remarks, "cannot send them later")
}
