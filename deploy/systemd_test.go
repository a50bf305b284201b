package deploy

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/coreos/go-systemd/v22/unit"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

const unitFile = "postrider.service"

func TestTheUnitRunsAServerWithoutRoot(t *testing.T) {
	t.Parallel()
	options, err := unit.DeserializeOptions(strings.NewReader(read(t, unitFile)))
	require.NoError(t, err)
	values := map[string]string{}
	var variables []string
	for _, option := range options {
		values[option.Name] = option.Value
		if option.Name == "Environment" {
			name, _, _ := strings.Cut(option.Value, "=")
			variables = append(variables, name)
		}
	}
	assertAccepted(t, strings.Fields(values["ExecStart"])[1:], variables)
	assert.Equal(t, "yes", values["DynamicUser"])
	assert.Contains(t, read(t, unitFile), "POSTRIDER_DATA_DIR=/var/lib/"+values["StateDirectory"]+"\n", "it may write nowhere else")
	grace, err := time.ParseDuration(values["TimeoutStopSec"])
	require.NoError(t, err)
	assertOutlastsAnAttempt(t, grace)
}

// This does what systemd would: it copies the credentials, makes the state directory, and runs ExecStart with no name.
func TestTheUnitsCommandDeliversAnEvent(t *testing.T) {
	t.Parallel()
	options, err := unit.DeserializeOptions(strings.NewReader(read(t, unitFile)))
	require.NoError(t, err)
	etc := map[string]string{
		"/etc/postrider/database-url":   testkit.Database(t),
		"/etc/postrider/encryption-key": testkit.EncryptionKey,
		"/etc/postrider/admin-token":    testkit.AdminToken,
	}
	credentials, state := testkit.UnnamedDir(t), testkit.UnnamedDir(t)
	paths := strings.NewReplacer("%d", credentials, "/var/lib/postrider", state)
	listen := testkit.FreeAddress(t)
	server := &testkit.Server{Process: testkit.Command(t), API: testkit.NewAPI(t, "http://"+listen, testkit.AdminToken)}
	server.Unnamed()
	for _, option := range options {
		switch option.Name {
		case "ExecStart":
			server.Args = strings.Fields(option.Value)[1:]
		case "Environment":
			server.Env = append(server.Env, paths.Replace(option.Value))
		case "LoadCredential":
			name, source, _ := strings.Cut(option.Value, ":")
			require.NoError(t, os.Rename(testkit.UnnamedFile(t, etc[source]+"\n"), filepath.Join(credentials, name)))
		}
	}
	// These stand for /etc/postrider/env.
	server.Env = append(server.Env, "POSTRIDER_DEV=true", "POSTRIDER_LISTEN="+listen,
		"POSTRIDER_TEMPORAL_LISTEN="+testkit.FreeAddress(t), "POSTRIDER_UI_LISTEN="+testkit.FreeAddress(t))

	server.Up().Register(testkit.NewReceiver(t, http.StatusOK).URL)
	server.AwaitStatus(server.Publish(`{}`), "success")
	server.Stop()
	written, err := os.ReadDir(state)
	require.NoError(t, err)
	assert.Empty(t, written, "it generates no secret, and uses no SQLite")
}

func TestSystemdAcceptsTheUnit(t *testing.T) {
	t.Parallel()
	// systemd insists that the program exists.
	text := strings.Replace(read(t, unitFile), "/usr/local/bin/postrider", testkit.Binary(t), 1)
	path := filepath.Join(t.TempDir(), unitFile)
	require.NoError(t, os.WriteFile(path, []byte(text), 0o644))
	// A misspelt key is only a warning.
	assert.NotContains(t, run(t, "systemd-analyze", "verify", path), unitFile)
}
