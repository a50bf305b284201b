package faults

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/platform"
)

// retrySchedule has far more attempts than the receiver and the faults together make fail.
const retrySchedule = "--retry-schedule=200ms,500ms,1s,1s,1s,1s,1s,1s,1s,1s"

// cluster is two api and two worker processes, a Temporal on a store of its own, and Postgres behind a relay.
// The workers also read two outboxes.
type cluster struct {
	t             *testing.T
	apis, workers []server
	temporal      *testkit.Process
	relay         *testkit.Relay
	// standby is nil between a failover and its repair.
	primary, standby *testkit.Postgres
	mariaDB          *testkit.MariaDB
	outboxes         []*platform.Database
	// peakMB is by process, over all its runs.
	peakMB map[string]float64
}

type server struct {
	*testkit.Server
	name  string
	pprof testkit.API
}

func startCluster(t *testing.T, mode mode) *cluster {
	c := &cluster{t: t, peakMB: map[string]float64{}}
	// No fault cuts the power, and a new standby would otherwise flush its whole copy before it starts.
	c.primary = testkit.NewPostgres(t, testkit.WithSetting("fsync", "off"))
	relay, databaseURL := testkit.RelayDatabase(t, c.primary.Database(t))
	c.relay = relay
	workerFlags := append(c.startOutboxes(), mode.flag)
	temporalAddress := testkit.FreeAddress(t)
	c.temporal = testkit.Command(t, "temporal", "--temporal-listen", temporalAddress, "--ui-listen", "127.0.0.1:0")
	newServer := func(command string, number int, args ...string) server {
		debug := testkit.FreeAddress(t)
		args = append(args, "--database-url", databaseURL, "--temporal-address", temporalAddress, retrySchedule, "--pprof", "--metrics-listen", debug)
		return server{testkit.NewServer(t, command, args...), fmt.Sprintf("%s%d", command, number), testkit.NewAPI(t, "http://"+debug, "")}
	}
	for number := 1; number <= 2; number++ {
		c.apis = append(c.apis, newServer("api", number))
		c.workers = append(c.workers, newServer("worker", number, workerFlags...))
	}
	t.Cleanup(c.saveArtifacts)

	c.temporal.Start()
	for _, s := range c.servers() {
		s.Start()
	}
	for _, s := range c.servers() {
		s.AwaitReady()
	}
	c.repair()
	return c
}

func (c *cluster) servers() []server { return slices.Concat(c.apis, c.workers) }

// kill ends with the new process's start. The time that it needs to get ready counts as time to resume.
func (c *cluster) kill(s server) (end func()) {
	c.checkMemory()
	s.Kill()
	return s.Start
}

func (c *cluster) killTemporal() (end func()) {
	c.checkMemory()
	c.temporal.Kill()
	return c.temporal.Start
}

func (c *cluster) freeze(s server) (end func()) {
	s.Freeze()
	return s.Thaw
}

// silence has nothing to end: the old connections never work again, and new ones work at once.
func (c *cluster) silence() (end func()) {
	c.relay.Silence()
	return func() {}
}

// failOver loses the primary as if with its machine, so that no connection is closed.
func (c *cluster) failOver() (end func()) {
	c.relay.BlackHole()
	c.primary.Kill()
	return func() {
		lost := c.primary
		c.primary = c.standby
		c.standby = nil
		c.primary.Promote(c.t)
		c.relay.Retarget(c.primary.Address())
		c.relay.Restore()
		lost.Remove()
	}
}

// repair makes the cluster whole for the next fault. It helps no process that hangs.
func (c *cluster) repair() {
	c.relay.CutAbandoned()
	if c.standby == nil {
		c.standby = c.primary.Standby(c.t, testkit.Synchronous)
	}
	for _, s := range c.servers() {
		s.AwaitReady()
	}
	c.checkMemory()
}

func (c *cluster) processes() map[string]*testkit.Process {
	processes := map[string]*testkit.Process{"temporal": c.temporal}
	for _, s := range c.servers() {
		processes[s.name] = s.Process
	}
	return processes
}

// checkMemory requires that every process is running, and has stayed within the limit.
func (c *cluster) checkMemory() {
	for name, process := range c.processes() {
		c.peakMB[name] = max(c.peakMB[name], process.PeakMB())
		require.Less(c.t, c.peakMB[name], float64(memoryLimitMB), "peak memory of %s, in MB", name)
	}
}

// saveArtifacts writes the whole logs, of which a failure prints only the ends, and where each server stands.
func (c *cluster) saveArtifacts() {
	save := func(name, text string) {
		assert.NoError(c.t, os.WriteFile(filepath.Join(c.t.ArtifactDir(), name), []byte(text), 0o600))
	}
	for name, process := range c.processes() {
		save(name+".log", process.Output())
	}
	if !c.t.Failed() {
		return
	}
	for _, s := range c.servers() {
		if stacks, err := s.pprof.Try(http.MethodGet, "/debug/pprof/goroutine?debug=2", ""); err == nil {
			save(s.name+".goroutines", stacks.Body)
		}
	}
}
