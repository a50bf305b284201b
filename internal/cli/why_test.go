package cli

import (
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

var fixLine = regexp.MustCompile(`(?m)^  Fix: postrider (.*)`)

// fix runs the command that why suggests, and returns its first two words.
func (s session) fix(text string) string {
	s.t.Helper()
	story := s.ok("why", text).out
	require.Regexp(s.t, fixLine, story)
	args := strings.Fields(strings.ReplaceAll(fixLine.FindStringSubmatch(story)[1], "'", ""))
	name := args[0] + " " + args[1]
	if args[0] == "events" || args[0] == "deliveries" {
		args = append(args, "--wait", "0")
	}
	s.ok(args...)
	return name
}

func (s session) publishInvoice(org, eventType string) {
	s.t.Helper()
	s.ok("publish", eventType, "--org", org, "--event-id", "evt_1", "--entity-id", "inv_77", "--data", `{"payer":"ada"}`)
}

func TestTheFixesThatWhySuggestsGetTheEventDelivered(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		eventType, endpointFlag string
		fixes                   []string
	}{
		"disabled":       {testkit.EventType, "--enabled=false", []string{"endpoints update", "events send"}},
		"not subscribed": {testkit.EventType, "--event-types=kyc.session.created", []string{"endpoints update", "events send"}},
		"held":           {"deal.won", "--enabled", []string{"event-types put", "events send"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// Own ids that a shell would expand give way to UUIDs.
			s, r := newSession(t, rig.Options{}, "$(cus) 1")
			receiver := testkit.NewReceiver(t, http.StatusOK)
			s.ok("endpoints", "create", receiver.URL, "--org", "$(cus) 1", "--external-id", "ep;1", c.endpointFlag)
			s.publishInvoice("$(cus) 1", c.eventType)
			for _, fix := range c.fixes {
				require.Equal(t, fix, s.fix("inv_77"))
			}
			r.Drain()
			require.Len(t, receiver.Requests(), 1)
			require.Contains(t, s.ok("why", "evt_1").out, "DELIVERED: ")
		})
	}
}

func TestSubscribingAsWhySuggestsKeepsTheOtherSubscriptions(t *testing.T) {
	t.Parallel()
	s, _ := newSession(t, rig.Options{}, "cus_1")
	s.ok("endpoints", "create", rig.Nowhere, "--org", "cus_1", "--external-id", "ep_1", "--event-types", "kyc.session.created")
	s.publishInvoice("cus_1", testkit.EventType)
	s.fix("inv_77")
	require.JSONEq(t, `["kyc.session.created","`+testkit.EventType+`"]`, s.json("endpoints", "show", "ep_1", "--org", "cus_1").Get("eventTypes").Raw)
}

func TestAFixThatNeedsTheUsersChoiceCannotBePastedUnchanged(t *testing.T) {
	t.Parallel()
	s, _ := newSession(t, rig.Options{}, "cus_1")
	s.ok("endpoints", "create", rig.Nowhere, "--org", "cus_1", "--external-id", "ep_1", "--channels", "eu")
	s.ok("endpoints", "create", rig.Nowhere, "--org", "cus_1", "--external-id", "ep_2", "--filter", `data.payer > "b"`)
	s.publishInvoice("cus_1", testkit.EventType)
	require.Regexp(t, `(?s)update ep_1 --channels <CHANNELS> .*update ep_2 --filter <CEL> `, s.ok("why", "inv_77").out)
	require.Contains(t, s.ok("audit", "list", "--org", "cus_1", "--target", "ep_2").out, `filter: "data.payer > \"b\""`)
}

func TestWhySearchesAsWidelyAsTheTokenMay(t *testing.T) {
	t.Parallel()
	s, _ := newSession(t, rig.Options{}, "cus_1", "cus_2")
	s.publishInvoice("cus_1", testkit.EventType)
	s.publishInvoice("cus_2", testkit.EventType)
	const orgs = "#.event.org_external_id"
	require.Equal(t, `["cus_2","cus_1"]`, s.json("why", "inv_77").Get(orgs).Raw)
	require.Equal(t, `["cus_2","cus_1"]`, s.as("--role", "backend").json("why", "evt_1").Get(orgs).Raw)
	require.Equal(t, `["cus_2"]`, s.json("why", "inv_77", "--limit", "1").Get(orgs).Raw)
	require.Equal(t, `["cus_1"]`, s.json("why", "inv_77", "--org", "cus_1").Get(orgs).Raw)
	owner := s.as("--role", "org", "--org", "cus_1")
	require.Equal(t, `["cus_1"]`, owner.json("why", "inv_77").Get(orgs).Raw)

	s.fails("no event in any organization", "why", "ada")
	owner.fails("postrider events list --contains ada", "why", "ada")
	require.Len(t, owner.json("events", "list", "--contains", "ada", "--since", "7d").Array(), 1)
	s.fails("TEXT is empty", "why", " ")
	s.as("--role", "publisher").fails("HTTP 403", "why", "inv_77")
}

func TestListsAcrossOrganizationsNameEachRowsOrganization(t *testing.T) {
	t.Parallel()
	s, r := newSession(t, rig.Options{}, "cus_1")
	s.ok("endpoints", "create", testkit.NewReceiver(t, http.StatusBadGateway).URL, "--org", "cus_1")
	s.publishInvoice("cus_1", testkit.EventType)
	r.Drain()
	for command, row := range map[string]string{
		"events list -q inv_77":              `inv_77 +1 failed +evt_1 +cus_1\n`,
		"deliveries list --entity-id inv_77": `502.* inv_77 +cus_1\n`,
		"endpoints list --failing":           `failing .* cus_1 +\d\S+ .*502`,
		"audit list":                         `the admin token +endpoint.create +\S+ +cus_1 `,
	} {
		p := s.ok(strings.Fields(command + " --all-orgs")...)
		require.Regexp(t, row, p.out)
		require.Empty(t, p.remarks)
		s.fails("exclude each other", strings.Fields(command+" --all-orgs --org cus_1")...)
	}
	s.fails("is empty", "events", "list", "--entity-id", "")

	shown := s.ok("deliveries", "show", s.json("deliveries", "list", "--all-orgs").Get("0.id").Str)
	require.Regexp(t, `Organization +cus_1\n`, shown.out)
	require.Empty(t, shown.remarks, "it is not the default organization's")
	s.fails("add --org", "events", "show", "evt_1")
}

func TestCommandsResendAndErase(t *testing.T) {
	t.Parallel()
	admin, r := newSession(t, rig.Options{}, "cus_1")
	s := admin.as("--role", "org", "--org", "cus_1")
	s.ok("endpoints", "create", testkit.NewReceiver(t, http.StatusOK).URL)
	admin.publishInvoice("cus_1", testkit.EventType)
	r.Drain()
	first := s.json("events", "show", "evt_1").Get("deliveries.0.id").Str
	second := s.json("deliveries", "resend", first, "--wait", "0").Get("id").Str
	require.Regexp(t, `Superseded by +`+second, s.ok("deliveries", "show", first).out)

	s.fails("--yes", "events", "erase", "evt_1")
	require.Contains(t, s.ok("events", "show", "evt_1").out, `{"payer":"ada"}`)
	s.ok("events", "erase", "evt_1", "--yes")
	erased := s.ok("events", "show", "evt_1").out
	require.Contains(t, erased, "Data erased")
	require.NotContains(t, erased, "payer")
}

func TestAlertAddressesAreSetAndSaidToBeUnusedWithoutAMailServer(t *testing.T) {
	t.Parallel()
	admin, _ := newSession(t, rig.Options{}, "cus_1")
	require.Contains(t, admin.ok("orgs", "update", "cus_1", "--alert-emails", "a@example.com").remarks, "--smtp-url")
	s := admin.as("--role", "org", "--org", "cus_1")
	require.Contains(t, s.ok("orgs", "alert-emails", "b@example.com, c@example.com").out, "b@example.com, c@example.com")
	s.fails("is empty", "orgs", "alert-emails", "")
	s.fails("bare address", "orgs", "alert-emails", "nobody")
	require.False(t, s.json("orgs", "alert-emails", "none").Get("alert_emails").Exists())
}

func TestStoriesAndChangesStayText(t *testing.T) {
	t.Parallel()
	const text = `"a\u001b[2J\n  Fix: forged\u202e"`
	const fields = `"entity_id":` + text + `,"org_name":` + text + `,"actor":` + text + `,"summary":` + text + `,"cause_summary":` + text +
		`,"endpoint_name":` + text + `,"endpoint_external_id":` + text + `,"deliveries":[{"note":` + text + `}]`
	server := testkit.NewReceiver(t, http.StatusOK)
	server.Handle(func(w http.ResponseWriter, _ testkit.Request) {
		_, _ = io.WriteString(w, `{`+fields+`,"event":{`+fields+`},"outcomes":[{`+fields+`,"fix":"send"}],"data":[{`+fields+`}]}`)
	})
	s := session{t, server.URL, "token"}
	for _, command := range []string{"why a", "events list", "events show a", "audit list"} {
		out := s.ok(strings.Fields(command)...).out
		require.Contains(t, out, `\x1b`, command)
		require.False(t, strings.ContainsAny(out, "\x1b\u202e"), command)
		require.NotContains(t, out, "\n  Fix: forged", command)
	}
}
