// Package deploy tests the deployment files with their own parsers, and against the built binary.
package deploy

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/settings"
	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

// run requires a program to succeed, and returns what it printed.
func run(t *testing.T, program string, args ...string) string {
	t.Helper()
	if _, err := exec.LookPath(program); err != nil {
		testkit.Missing(t, program)
	}
	out, err := exec.Command(program, args...).CombinedOutput()
	require.NoError(t, err, "%s", out)
	return string(out)
}

var helpFlag = regexp.MustCompile(`(?m)^ +(?:-\w, )?--([a-z-]+)`)

// assertAccepted checks a command line and its variables against the command's --help.
func assertAccepted(t *testing.T, args, variables []string) {
	t.Helper()
	// With --help last, the binary still parses every flag and its value.
	help := run(t, testkit.Binary(t), append(args[:len(args):len(args)], "--help")...)
	require.Contains(t, help, "Usage:\n  postrider "+args[0]+" ")
	var known []string
	for _, flag := range helpFlag.FindAllStringSubmatch(help, -1) {
		known = append(known, settings.Variable(flag[1]))
	}
	for _, name := range variables {
		if strings.HasPrefix(name, "POSTRIDER_") {
			assert.Contains(t, known, name, "postrider %s does not read it", args[0])
		}
	}
}

// assertOutlastsAnAttempt requires a grace period that covers any built-in profile's attempt, and its record.
func assertOutlastsAnAttempt(t *testing.T, grace time.Duration) {
	t.Helper()
	const toRecordAndStop = 20 * time.Second
	for _, name := range profile.Names() {
		p, err := profile.Load(name)
		require.NoError(t, err)
		assert.GreaterOrEqual(t, grace, p.Policy.AttemptTimeout+toRecordAndStop, name)
	}
}

// assertNoRegistry leaves the choice of a registry, or its mirror, to whoever deploys.
func assertNoRegistry(t *testing.T, image string) {
	t.Helper()
	assert.NotContains(t, image, "/")
}
