package deploy

import (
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

func TestSystemdAcceptsTheUnit(t *testing.T) {
	t.Parallel()
	// systemd insists that the program exists.
	text := strings.Replace(read(t, unitFile), "/usr/local/bin/postrider", testkit.Binary(t), 1)
	path := filepath.Join(t.TempDir(), unitFile)
	require.NoError(t, os.WriteFile(path, []byte(text), 0o644))
	// A misspelt key is only a warning.
	assert.NotContains(t, run(t, "systemd-analyze", "verify", path), unitFile)
}
