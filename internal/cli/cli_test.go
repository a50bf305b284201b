package cli

import (
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/datadir"
	"github.com/postrider-dev/postrider/internal/settings"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

// session runs commands within the test, against one server.
type session struct {
	t          *testing.T
	url, token string
}

type printed struct{ out, remarks string }

// newSession returns an admin's session with a real API, which has organizations with these own ids.
func newSession(t *testing.T, options rig.Options, orgs ...string) (session, *rig.Rig) {
	t.Helper()
	r := rig.New(t, options)
	s := session{t, r.URL, r.Token}
	for _, org := range orgs {
		s.ok("orgs", "put", org)
	}
	return s, r
}

func newRoot() *cobra.Command {
	root := &cobra.Command{Use: "postrider", SilenceUsage: true, SilenceErrors: true}
	root.AddCommand(Commands()...)
	return root
}

func (s session) run(args ...string) (printed, error) {
	var out, remarks strings.Builder
	root := newRoot()
	root.SetOut(&out)
	root.SetErr(&remarks)
	// The flags follow the command's first word, since completion reads the last.
	at := 1
	if args[0] == cobra.ShellCompRequestCmd {
		at = 2
	}
	root.SetArgs(slices.Insert(args, at, "--url="+s.url, "--token="+s.token))
	err := root.ExecuteContext(s.t.Context())
	return printed{out.String(), remarks.String()}, err
}

func (s session) ok(args ...string) printed {
	s.t.Helper()
	p, err := s.run(args...)
	require.NoError(s.t, err, args)
	return p
}

// json also requires that nothing but JSON is printed.
func (s session) json(args ...string) gjson.Result {
	s.t.Helper()
	p := s.ok(append(args, "--json")...)
	require.Empty(s.t, p.remarks)
	require.True(s.t, gjson.Valid(p.out), p.out)
	return gjson.Parse(p.out)
}

func (s session) fails(reason string, args ...string) printed {
	s.t.Helper()
	p, err := s.run(args...)
	require.ErrorContains(s.t, err, reason, args)
	return p
}

// as returns a session with a new token, which these flags describe.
func (s session) as(flags ...string) session {
	s.t.Helper()
	s.token = strings.TrimSpace(s.ok(append([]string{"tokens", "create"}, flags...)...).out)
	return s
}

func fileOf(t *testing.T, lines ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "events.jsonl")
	require.NoError(t, os.WriteFile(path, []byte(strings.Join(lines, "\n")), 0o600))
	return path
}

func eventsOf(r *rig.Rig, org string) int { return len(r.With("X-Org-Id", org).All("events?")) }

func TestCommandsFindTheDataDirectoryOfTheLocalFile(t *testing.T) {
	r := rig.New(t, rig.Options{})
	t.Chdir(t.TempDir())
	require.NoError(t, os.Mkdir("elsewhere", 0o700))
	dir := datadir.Dir("elsewhere")
	for path, text := range map[string]string{
		settings.LocalFile: "auto-load: true\ndata-dir: elsewhere\n", dir.Path(datadir.URL): r.URL, dir.Path(datadir.AdminToken): r.Token,
	} {
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	}
	var output strings.Builder
	root := newRoot()
	root.SetOut(&output)
	root.SetErr(&output)
	root.SetArgs([]string{"orgs", "current"})
	require.NoError(t, root.ExecuteContext(t.Context()))
	require.Regexp(t, `(?s)^Using the data directory elsewhere, from postrider.yaml.\n.*Default +yes`, output.String())
}

func TestCommandsTakeOwnIDs(t *testing.T) {
	t.Parallel()
	const org, endpoint, event = "Müller/1 a", "ep:1/x", "evt/1 +a"
	admin, _ := newSession(t, rig.Options{})
	s := admin.as("--role", "backend")
	require.Contains(t, s.ok("event-types", "list").out, testkit.EventType)
	s.ok("orgs", "put", org, "--metadata", "plan=gold", "--metadata", "note=a=b, c")
	s.ok("orgs", "update", org, "--name", "Müller")
	require.JSONEq(t, `["Müller/1 a","Müller",{"plan":"gold","note":"a=b, c"}]`, s.json("orgs", "current", "--org", org).Get("[external_id,name,metadata]").Raw)
	require.Empty(t, s.json("orgs", "put", org, "--metadata", "").Get("metadata").Map())
	s.fails("key=value", "orgs", "put", org, "--metadata", "plan")
	require.Equal(t, "cus_2", s.json("orgs", "create", "Two", "--id", "cus_2").Get("external_id").Str)
	require.False(t, s.json("orgs", "update", "cus_2", "--external-id", "").Get("external_id").Exists())

	s.ok("endpoints", "create", rig.Nowhere, "--org", org, "--external-id", endpoint, "--channels", "eu,live", "--metadata", "team=billing")
	require.Regexp(t, `(?s)Own id +ep:1/x\n.*Channels +eu, live\n.*Metadata +team=billing\n`, s.ok("endpoints", "show", endpoint, "--org", org).out)
	publish := []string{"publish", testkit.EventType, "--org", org, "--data", `[1, 2]`}
	require.Contains(t, s.ok(append(publish, "--channels", "us")...).remarks, "no enabled endpoint matches")
	receipt := s.json(append(publish, "--channels", "eu", "--event-id", event)...)
	require.Equal(t, event, receipt.Get("external_id").Str)
	require.Equal(t, receipt.Raw, s.json(append(publish, "--channels", "eu", "--event-id", event)...).Raw)
	s.ok("endpoints", "update", endpoint, "--org", org, "--channels", "")
	require.Len(t, s.json(publish...).Get("delivery_ids").Array(), 1)

	found := s.json("deliveries", "list", "--org", org, "--endpoint", endpoint, "--event", event).Array()
	require.Len(t, found, 1)
	require.Contains(t, s.json("deliveries", "show", found[0].Get("id").Str, "--org", org).Get("payload").Str, `"data":[1, 2]`)
	s.ok("endpoints", "stats", endpoint, "--org", org)
	s.ok("endpoints", "test", endpoint, "--org", org, "--wait", "0")
	s.ok("endpoints", "rotate-secret", endpoint, "--org", org)
	s.ok("replay", endpoint, "--org", org, "--since", "1h", "--detach")
	require.Regexp(t, `^https://hooks.example/\S+\n$`, s.ok("portal-links", "create", "--org", org, "--read-only").out)

	reader := admin.as("--role", "org", "--org", org, "--read-only")
	reader.fails("HTTP 403", "endpoints", "delete", endpoint)
	require.Regexp(t, `READ-ONLY\n.* org .* yes\n`, admin.ok("tokens", "list").out)
	s.ok("endpoints", "delete", endpoint, "--org", org)
	s.ok("orgs", "delete", org, "--yes")
	s.fails("HTTP 404", "orgs", "show", org)
}

func TestAHeldEventIsExplainedAndListed(t *testing.T) {
	t.Parallel()
	s, _ := newSession(t, rig.Options{}, "cus 1", "cus_2")
	remarks := s.ok("publish", "deal.won", "--data", "{}", "--org", "cus 1").remarks
	require.Contains(t, remarks, "The event is held and went to nobody")
	require.Contains(t, remarks, "postrider event-types put deal.won\n")
	require.Regexp(t, `postrider replay ENDPOINT --since \S+ --event-types deal.won --org 'cus 1'\n`, remarks)
	file := fileOf(t, `{"event_type":"deal.won","data":{}}`, `{"event_type":"deal.won","data":{}}`)
	require.Contains(t, s.ok("publish", "--file", file, "--org", "cus_2").remarks, "2 events are held")

	require.Len(t, s.json("held-events", "list").Array(), 2)
	s.ok("event-types", "put", "deal.won")
	require.Regexp(t, `^EVENT TYPE.*\ndeal.won +yes +2 .* cus_2\n$`, s.ok("held-events", "list", "--org", "cus_2").out)
}

func TestAChangeOfURLPrintsTheNewSecret(t *testing.T) {
	t.Parallel()
	s, _ := newSession(t, rig.Options{Profile: "custody"})
	id := s.json("endpoints", "create", rig.Nowhere).Get("id").Str
	require.NotContains(t, s.ok("endpoints", "update", id, "--name", "a").out, "Secret")
	changed := s.ok("endpoints", "update", id, "--endpoint-url", rig.Nowhere+"new")
	require.Regexp(t, `\nSecret +\S+`, changed.out)
	require.Contains(t, changed.remarks, "new secret")
}

func TestAnEventTypeKeepsItsEntityIDUntilThatIsCleared(t *testing.T) {
	t.Parallel()
	s, _ := newSession(t, rig.Options{})
	s.ok("event-types", "put", "deal.won", "--entity-id", "{data.id}")
	require.Regexp(t, `Entity id +\{data.id\}`, s.ok("event-types", "put", "deal.won", "--group", "Deals").out)
	require.False(t, s.json("event-types", "put", "deal.won", "--entity-id", "").Get("entity_id").Exists())
}

func TestTablesGainAColumnOnlyAtTheEndAndWhenItIsUsed(t *testing.T) {
	t.Parallel()
	s, _ := newSession(t, rig.Options{})
	require.Regexp(t, `^ID +DEFAULT +AUDIENCES +NAME\n`, s.ok("orgs", "list").out)
	s.ok("orgs", "put", "cus_1", "--name", "Acme")
	require.Regexp(t, `^ID +DEFAULT +AUDIENCES +NAME +OWN ID\n.* Acme +cus_1\n`, s.ok("orgs", "list").out)
}

func TestCompletionOffersOnlyOwnIDsThatAShellLeavesAlone(t *testing.T) {
	t.Parallel()
	s, r := newSession(t, rig.Options{}, "cus_1")
	plain := r.Get("orgs/cus_1").Text("id")
	odd := r.Post("orgs", `{"id":"$(date) x","name":"Odd"}`).Is(http.StatusCreated).Text("id")
	offered := s.ok("__complete", "endpoints", "list", "--org", "").out
	require.Contains(t, offered, "cus_1\t")
	require.Contains(t, offered, odd+"\t$(date) x Odd\n")
	require.Contains(t, s.ok("__complete", "orgs", "show", plain[:8]).out, plain+"\t")
	s.ok("endpoints", "create", rig.Nowhere, "--org", "cus_1", "--external-id", "ep_1")
	require.Contains(t, s.ok("__complete", "deliveries", "list", "--org", "cus_1", "--endpoint", "e").out, "ep_1\t")
}
