package docs

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

// prelude makes any error of HTTP fail the block, and carries variables over to the next.
// It asks again after a 503, which a manual retry can get on a loaded machine.
const prelude = `set -aeuo pipefail
shopt -s inherit_errexit 2>/dev/null || true
curl() { command curl -q --fail-with-body --retry 15 --max-time 90 "$@"; }
if [[ -f variables ]]; then source ./variables; fi
trap 'export -p > variables' EXIT
`

// terminal runs the manual's commands in a folder of its own.
type terminal struct {
	t   *testing.T
	dir string
	env []string
	// standIns has the test's own server for each origin that a page may name.
	standIns map[string]string
}

func newTerminal(t *testing.T) terminal {
	t.Helper()
	for _, program := range []string{"bash", "curl", "jq"} {
		if _, err := exec.LookPath(program); err != nil {
			testkit.Missing(t, program)
		}
	}
	return terminal{t: t, dir: t.TempDir(), standIns: map[string]string{}}
}

func shellBlocks(t *testing.T, page string) []string {
	t.Helper()
	blocks := captured("(?ms)^```sh\n(.*?)^```", page)
	require.NotEmpty(t, blocks)
	return blocks
}

// localize points commands at the stand-ins, and lets them call nothing else.
func (m *terminal) localize(commands string) string {
	m.t.Helper()
	for _, origin := range captured(`(\w+://[^/\s"']*)`, commands) {
		require.Contains(m.t, m.standIns, origin, "the test has no stand-in for it")
	}
	var pairs []string
	for documented, standIn := range m.standIns {
		pairs = append(pairs, documented, standIn)
	}
	return strings.NewReplacer(pairs...).Replace(commands)
}

func (m *terminal) bash(script string) *exec.Cmd {
	cmd := exec.CommandContext(m.t.Context(), "bash", "-c", prelude+script)
	cmd.Dir = m.dir
	cmd.Env = m.env
	cmd.Stderr = m.t.Output()
	return cmd
}

// shell runs commands that must succeed, and returns their standard output.
func (m *terminal) shell(commands string) string {
	m.t.Helper()
	out, err := m.bash(m.localize(commands)).Output()
	require.NoError(m.t, err, "%s\n%s", commands, out)
	return string(out)
}
