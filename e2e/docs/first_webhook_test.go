package docs

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestTheReadmeSendsAFirstWebhook(t *testing.T) {
	t.Parallel()
	n := newNewcomer(t)
	section := captured(`(?s)## Your first webhook\n(.*?)\n## `, read(t, "README.md"))[0]
	require.Contains(t, n.follow(section), "invoice.paid")
	n.listener.AwaitOutput("Signature valid (standard)")
	require.Contains(t, n.listener.Output(), "Webhook-Id: evt_1")
	require.Regexp(t, `Settings +postrider.yaml\n`, n.server.Output())
	require.NotContains(t, n.server.Output(), "level=WARN")
	require.Empty(t, n.server.Get("webhooks").Get("data").Array(), "the default organization has no part in it")

	// What the text goes on to promise.
	customer := n.server.With("X-Org-Id", "cus_8841")
	publish := regexp.MustCompile(`curl \$API/events.*\n.*`).FindString(section)
	n.shell(publish)
	customer.AwaitField("deliveries", "data.#.status", `["success"]`)
	n.listener.Kill()
	n.shell(strings.Replace(publish, "evt_1", "evt_2", 1))
	customer.AwaitField("deliveries", "data.0.status", "failed")
	n.server.Kill()
	n.listener.Start()
	n.server.Up()
	n.listener.AwaitOutput("Webhook-Id: evt_2")

	require.Contains(t, n.shell("postrider doctor --temporal-listen "+n.server.Temporal+" 2>&1 || true"), "file=postrider.yaml")
}

func TestTheGreetingsHintsFitTheSettings(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		setUp, flags string
		calls        int
	}{
		"after init":        {setUp: "postrider init", calls: 2},
		"the profile alone": {setUp: "echo 'profile: custody' > postrider.yaml", flags: " --profile standard", calls: 4},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := newNewcomer(t)
			n.shell(c.setUp)
			n.serve("postrider serve --dev" + c.flags)
			require.Equal(t, c.flags != "", strings.Contains(n.server.Output(), "postrider.yaml is not read"))

			hints := captured(`(?s)Try:\n  postrider listen .*?\n(.*?)\n\n`, n.awaitGreeting())[0]
			require.Equal(t, c.calls, strings.Count(hints, "curl"))
			n.listen("postrider listen")
			n.shell(strings.ReplaceAll(hints, n.server.URL, documentedServer))
			n.listener.AwaitOutput("inv_77")
		})
	}
}

// awaitGreeting returns the server's output once the hints are whole.
func (n *newcomer) awaitGreeting() string {
	n.server.AwaitOutput("}}'\n\n")
	return n.server.Output()
}

func TestAFileThatDoesNotAskIsNotRead(t *testing.T) {
	t.Parallel()
	migrate := testkit.Command(t, "migrate")
	require.NoError(t, os.WriteFile(filepath.Join(migrate.Dir, "postrider.yaml"), []byte("data-dir: elsewhere\n"), 0o600))
	require.Equal(t, 1, migrate.Run())
	require.Contains(t, migrate.Output(), "./postrider-data has no database")
}

func TestInitNeverOverwrites(t *testing.T) {
	t.Parallel()
	command := testkit.Command(t, "init")
	file := filepath.Join(command.Dir, "postrider.yaml")
	require.NoError(t, os.WriteFile(file, []byte("mine"), 0o600))
	require.Equal(t, 1, command.Run())
	require.Contains(t, command.Output(), "exists already")
	kept, err := os.ReadFile(file)
	require.NoError(t, err)
	require.Equal(t, "mine", string(kept))
}

func TestInitSaysWhatStandsInTheWayOfAFreshStart(t *testing.T) {
	t.Parallel()
	command := testkit.Command(t, "init")
	command.Env = []string{"POSTRIDER_CONFIG=other.yaml"}
	require.NoError(t, os.Mkdir(filepath.Join(command.Dir, "postrider-data"), 0o700))
	require.Zero(t, command.Run())
	require.Contains(t, command.Output(), "postrider-data is from an earlier server")
	require.Contains(t, command.Output(), "POSTRIDER_CONFIG is set")
	require.Contains(t, command.Output(), "postrider serve --dev")
}

func TestInitSuggestsOnlyRealSettings(t *testing.T) {
	t.Parallel()
	suggested := captured(`(?m)^# ([a-z-]+): `, read(t, "cmd/postrider/init.yaml"))
	require.NotEmpty(t, suggested)
	flags := documentedFlags(t)["serve"]
	for _, name := range suggested {
		require.Contains(t, flags, "--"+name)
	}
}
