// Package cli tests the command line of the built binary against a real server.
package cli

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

// shell runs commands with some variables set.
type shell struct {
	t   *testing.T
	env []string
}

func shellFor(t *testing.T, api testkit.API) shell {
	return shell{t, []string{"POSTRIDER_URL=" + api.URL, "POSTRIDER_TOKEN=" + api.Token}}
}

func (s shell) command(args ...string) *testkit.Process {
	p := testkit.Command(s.t, args...)
	p.Env = s.env
	return p
}

// ok requires success, and returns the output.
func (s shell) ok(args ...string) string {
	s.t.Helper()
	p := s.command(args...)
	require.Zero(s.t, p.Run(), p.Output())
	return p.Output()
}

// json also requires that nothing but JSON is printed.
func (s shell) json(args ...string) gjson.Result {
	s.t.Helper()
	out := s.ok(append(args, "--json")...)
	require.True(s.t, gjson.Valid(out), out)
	return gjson.Parse(out)
}

// fails requires failure with a reason, and returns the output.
func (s shell) fails(reason string, args ...string) string {
	s.t.Helper()
	p := s.command(args...)
	require.Equal(s.t, 1, p.Run(), p.Output())
	require.Contains(s.t, p.Output(), reason)
	return p.Output()
}

// start runs a command in the background, once it has printed ready.
func (s shell) start(ready string, args ...string) *testkit.Process {
	s.t.Helper()
	p := s.command(args...)
	p.Start()
	p.AwaitOutput(ready)
	return p
}

func TestEveryCommandHasAnExampleAndRefusesAMistypedSubcommand(t *testing.T) {
	t.Parallel()
	sh, visited := shell{t: t}, 0
	var visit func(path ...string)
	visit = func(path ...string) {
		visited++
		help := sh.ok(append(path, "--help")...)
		require.Contains(t, help, "Examples:\n", path)
		if !strings.Contains(help, " [command]\n") {
			return
		}
		sh.fails("postrider: ", append(path, "lsit")...)
		// Completion lists the subcommands, each with a tab before its description.
		for line := range strings.Lines(sh.ok(append(append([]string{"__complete"}, path...), "")...)) {
			if name, _, described := strings.Cut(line, "\t"); described && name != "help" {
				visit(append(path[:len(path):len(path)], name)...)
			}
		}
	}
	visit()
	require.Greater(t, visited, 45)
	sh.fails("did you mean list?", "endpoints", "lsit", "--json")
	require.Equal(t, sh.ok("--version"), sh.ok("version"))
}
