package testkit

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// NewPrometheus starts a Prometheus that scrapes a host:port every second, and returns a caller of its API.
func NewPrometheus(t testing.TB, job, target string) API {
	t.Helper()
	program, err := exec.LookPath("prometheus")
	if err != nil {
		Missing(t, "prometheus")
	}
	// A scrape may not outlast its interval, so on a loaded machine some fail.
	config := fmt.Sprintf("scrape_configs: [{job_name: %q, scrape_interval: 1s, static_configs: [{targets: [%q]}]}]", job, target)
	address := FreeAddress(t)
	process := otherCommand(t, program, "--config.file=prometheus.yml", "--storage.tsdb.path=data", "--web.listen-address="+address)
	require.NoError(t, os.WriteFile(filepath.Join(process.Dir, "prometheus.yml"), []byte(config), 0o600))
	process.startUntil("Server is ready to receive web requests")
	return NewAPI(t, "http://"+address, "")
}
