package e2e

import (
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/oracle"
	"github.com/postrider-dev/postrider/internal/testkit"
)

func exampleProfile(t *testing.T, name string) string {
	return filepath.Join(testkit.Root(t), "docs", "examples", "profiles", name+".yaml")
}

func TestEachProfileDeliversWhatItsReceiversVerify(t *testing.T) {
	t.Parallel()
	const at, data = "2026-01-05T08:00:00", `{"n": 1.10}`
	for name, c := range map[string]struct{ eventType, body, testType string }{
		"rialto-bridge": {"TRANSACTION_CREATED", `{"type":"TRANSACTION_CREATED","timestamp":"` + at + `.000Z","payload":` + data + `}`, "TEST_PING"},
		"custody": {
			"wallet.created", `{"eventType":"wallet.created","entityType":"wallet","entityId":"w\"1","timestamp":"` + at + `.000Z","data":` + data + `}`, "webhook.test",
		},
		"rillet":   {"credit_memo.updated", data, "webhook.test"},
		"fractal":  {"investor.kyc.updated", `{"event":"investor.kyc.updated","timestamp":"` + at + `Z","data":` + data + `}`, "webhook.test"},
		"svix":     {"order.paid", data, "webhook.test"},
		"standard": {"order.paid", `{"type":"order.paid","timestamp":"` + at + `.000Z","data":` + data + `}`, "webhook.test"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server, receiver := testkit.Serve(t, "--profile", name), testkit.NewReceiver(t, 200)
			server.Do("PUT", "event-types/order.paid", "{}").Is(200)
			endpoint := server.Register(receiver.URL)
			server.Post("events", `{"event_type":"`+c.eventType+`","entity_id":"w\"1","timestamp":"`+at+`Z","data":`+data+`}`).Is(202)
			require.Equal(t, c.body, string(receiver.Await(1)[0].Body))

			test := server.Post("webhooks/"+endpoint.ID+"/test", "").Is(202).Text("delivery_id")
			require.Equal(t, c.testType, server.AwaitStatus(test, "success").Text("event_type"))
			for _, request := range receiver.Await(2) {
				require.NoError(t, oracle.Verify(name, endpoint.Secret, request.Header, request.Body))
			}
		})
	}
}

func TestFormatsLiveSideBySideAndOutliveTheProfile(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t, "--format", exampleProfile(t, "github"), "--format", exampleProfile(t, "stripe"))
	receivers, secrets := map[string]*testkit.Receiver{}, map[string][]string{}
	var publicKey string
	for _, format := range []string{"rialto", "github", "stripe", "rillet", "standard"} {
		const carriedOver = "U291dGggUGFyayAtIE1lZGljaW5hbCBGcmllZCBDaGlja2Vu"
		receivers[format], secrets[format] = testkit.NewReceiver(t, 200), []string{carriedOver}
		id := server.Register(receivers[format].URL, `"format":"`+format+`"`, `"signing_secret":"`+carriedOver+`"`).ID
		if rotated := server.Post("webhooks/"+id+"/rotate-secret", `{"overlap_seconds":3600}`); format == "rialto" || format == "github" {
			rotated.Refuses(422, "one signature")
		} else {
			secrets[format] = append(secrets[format], rotated.Is(200).Text("signing_secret"))
		}
		if format == "standard" {
			publicKey = server.Patch(id, `{"asymmetric":true}`).Text("public_key")
		}
	}
	server.Stop()

	refuses(t, testkit.NewServer(t, "serve", "--data-dir", server.DataDir).Process, "github", "stripe", "--format")
	server.Args = append(server.Args, "--profile", "fractal")
	server.Up().Publish(`{}`)
	for format, receiver := range receivers {
		request := receiver.Await(1)[0]
		for _, secret := range secrets[format] {
			require.NoError(t, oracle.Verify(format, secret, request.Header, request.Body), format)
		}
	}
	signed := receivers["standard"].Requests()[0]
	require.NoError(t, oracle.VerifyEd25519(publicKey, signed.Header, signed.Body))
}

func TestAProfileCanBeShownEditedAndChecked(t *testing.T) {
	t.Parallel()
	show := testkit.Command(t, "profile", "show", "fractal")
	require.Zero(t, show.Run())
	check := func(source string) (string, int) {
		command := testkit.Command(t, "profile", "check", "acme.yaml")
		require.NoError(t, os.WriteFile(filepath.Join(command.Dir, "acme.yaml"), []byte(source), 0o600))
		code := command.Run()
		return command.Output(), code
	}
	own := strings.NewReplacer("name: fractal", "name: acme", "X-Fractal", "X-Acme", "\n", "\r\n").Replace(show.Output())
	said, code := check("\ufeff" + own)
	require.Zero(t, code, said)
	require.Regexp(t, `X-Acme-Signature: sha256=[0-9a-f]{64}`, said)

	said, code = check(strings.Replace(own, "headers:", "haeders:", 1))
	require.Equal(t, 1, code)
	require.Regexp(t, `acme.yaml:\d+.*headers`, said)
}

func TestDeliveriesLeaveFromTheDeclaredAddress(t *testing.T) {
	t.Parallel()
	if probe, err := net.Listen("tcp", "127.0.0.7:0"); err != nil {
		testkit.Missing(t, "a second loopback address")
	} else {
		require.NoError(t, probe.Close())
	}
	server, receiver := testkit.Serve(t, "--egress-bind", "127.0.0.7", "--egress-ip", "127.0.0.7,::1"), testkit.NewReceiver(t, 200)
	server.Register(receiver.URL)
	server.Publish(`{}`)
	require.Contains(t, receiver.Await(1)[0].RemoteAddr, "127.0.0.7:")
	require.JSONEq(t, `["127.0.0.7","::1"]`, server.Get("egress-ips").Text("data"))
}

func TestTheGuardHoldsWhenDialling(t *testing.T) {
	t.Parallel()
	server, receiver := testkit.Serve(t), testkit.NewReceiver(t, 200)
	server.Register(receiver.URL)
	server.Stop()

	server.Args = append(server.Args, "--dev=false", "--allow-http")
	server.Up().Post("webhooks", `{"url":"`+receiver.URL+`"}`).Refuses(422, "--allow-network")
	require.Contains(t, server.AwaitStatus(server.Publish(`{}`), "failed").Text("last_error"), "--allow-network")
	require.Empty(t, receiver.Requests())
}

func TestAStartUnderTheWrongProfileIsWarnedOfAndPruned(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t, "--profile", "fractal")
	require.NotContains(t, server.Output(), "profile prune")
	server.Stop()
	mistaken := testkit.Serve(t, "--data-dir", server.DataDir)
	require.Contains(t, mistaken.Output(), "never under the profile rialto")
	mistaken.Publish(`{}`)
	mistaken.Stop()

	prune := func(args ...string) string {
		command := testkit.Command(t, append([]string{"profile", "prune", "rialto", "--data-dir", server.DataDir}, args...)...)
		require.Zero(t, command.Run(), command.Output())
		return command.Output()
	}
	require.Contains(t, prune("--dry-run", "--profile", "fractal"), "Would remove event types of the profile rialto: 21\n")
	said := prune()
	require.Contains(t, said, "Removed event types of the profile rialto: 21\n")
	require.Contains(t, said, testkit.EventType+": events of this type are stored\n")

	require.Len(t, server.Up().Get("event-types").Get("data").Array(), 5)
	require.Contains(t, server.Output(), "the catalog has event types from the profile rialto (1)")
}

func TestOnlyALoadedFormatCanBeOffered(t *testing.T) {
	t.Parallel()
	refuses(t, testkit.NewServer(t, "serve", "--offered-formats", "standard,github").Process, `no format "github"`, "--format")
}
