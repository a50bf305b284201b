// Package hosts tests the built binary as platforms run it: with no user name, secrets in files, TLS and traces.
package hosts

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

// secretFiles returns the variables that give the tests' key and admin token as files.
func secretFiles(t *testing.T) []string {
	return []string{
		"POSTRIDER_ADMIN_TOKEN_FILE=" + testkit.UnnamedFile(t, testkit.AdminToken+"\n"),
		"POSTRIDER_ENCRYPTION_KEY_FILE=" + testkit.UnnamedFile(t, testkit.EncryptionKey+"\n"),
	}
}

// run runs a command as the unnamed user, requires its exit code, and returns its output.
func run(t *testing.T, code int, env []string, args ...string) string {
	t.Helper()
	command := testkit.Command(t, args...)
	command.Unnamed()
	command.Env = env
	require.Equal(t, code, command.Run(), command.Output())
	return command.Output()
}

func deliver(t *testing.T, server testkit.API) {
	t.Helper()
	server.Register(testkit.NewReceiver(t, http.StatusOK).URL)
	server.AwaitStatus(server.Publish(`{}`), "success")
}
