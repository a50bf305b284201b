// Package bench measures the built binary on loopback. It reads /proc, so it needs Linux.
// docs/performance.md has the method and the figures.
package bench

import (
	"flag"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

var (
	profiles = flag.String("profiles", "", "folder to write the server's CPU profiles to")
	profiled = flag.String("profiled", "", "profile only the phases whose names have this; one profile shuts out the next for 5 s")
)

func TestMain(m *testing.M) { testkit.Main(m) }

// machine is the database that a run uses.
type machine struct{ postgres *testkit.Postgres }

func onBothDatabases(b *testing.B, run func(*testing.B, machine)) {
	b.Run("sqlite", func(b *testing.B) { run(b, machine{}) })
	b.Run("postgres", func(b *testing.B) { run(b, machine{testkit.NewPostgres(b)}) })
}

// database replaces the last database with a new one and returns its URL, which is empty for SQLite.
func (m machine) database(b *testing.B) string {
	if m.postgres == nil {
		return ""
	}
	// Else Postgres would vacuum the last part's rows, and write them out, at this part's cost.
	require.NoError(b, testkit.Exec(m.postgres.URL("postgres"), "DROP DATABASE IF EXISTS bench WITH (FORCE)"))
	require.NoError(b, testkit.Exec(m.postgres.URL("postgres"), "CREATE DATABASE bench"))
	require.NoError(b, testkit.Exec(m.postgres.URL("postgres"), "CHECKPOINT"))
	return m.postgres.URL("bench")
}

type server struct {
	*testkit.Server
	machine
	databaseURL, debug string
}

func (m machine) serve(b *testing.B, args ...string) *server {
	database, debug := m.database(b), testkit.FreeAddress(b)
	args = append([]string{"--database-url", database, "--pprof", "--metrics-listen", debug, "--log-level=warn"}, args...)
	return &server{testkit.Serve(b, args...), m, database, debug}
}

// restart stops the server and starts it with more flags.
func (s *server) restart(args ...string) {
	s.Kill()
	s.Args = append(s.Args, args...)
	s.Up()
}

// profile writes a CPU profile of the next seconds, if profiles were asked for.
func (s *server) profile(b *testing.B, name string) {
	if *profiles == "" || !strings.Contains(name, *profiled) {
		return
	}
	path := filepath.Join(*profiles, filepath.Base(b.Name())+"-"+name+".prof")
	go func() {
		response, err := http.Get("http://" + s.debug + "/debug/pprof/profile?seconds=5")
		if err != nil {
			return // the server was done sooner
		}
		defer response.Body.Close()
		if profile, err := io.ReadAll(response.Body); err == nil {
			_ = os.WriteFile(path, profile, 0o600)
		}
	}()
}

// cpu is the processor time that some processes, and Postgres, have used so far.
func (m machine) cpu(pids ...int) (total time.Duration) {
	const tick = 10 * time.Millisecond
	if m.postgres != nil {
		pid := m.postgres.PID()
		all, _ := filepath.Glob("/proc/[0-9]*")
		for _, dir := range all {
			child, _ := strconv.Atoi(filepath.Base(dir))
			if fields := stat(child); child == pid || len(fields) > 1 && fields[1] == strconv.Itoa(pid) {
				pids = append(pids, child)
			}
		}
	}
	for _, pid := range pids {
		if fields := stat(pid); len(fields) > 14 {
			for _, field := range fields[11:15] { // user and system time: its own, and that of its ended children
				ticks, _ := strconv.Atoi(field)
				total += time.Duration(ticks) * tick
			}
		}
	}
	return total
}

// stat returns the fields of /proc/PID/stat that follow the name.
func stat(pid int) []string {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	return strings.Fields(string(text[strings.LastIndex(string(text), ")")+1:]))
}

// drained waits until the processes use less than 40% of a core, and returns when that began.
// That must outlast the pause between the embedded Temporal's visibility writes.
func (m machine) drained(pids ...int) time.Time {
	const window, lasting, quiet = 250 * time.Millisecond, time.Second, 0.4
	began, before := time.Now(), m.cpu(pids...)
	for time.Since(began) < lasting {
		time.Sleep(window)
		now := m.cpu(pids...)
		if (now - before).Seconds() > quiet*window.Seconds() {
			began = time.Now()
		}
		before = now
	}
	return began
}

func milliseconds(span time.Duration) float64 { return span.Seconds() * 1000 }

func percentile(spans []time.Duration, p int) float64 {
	return milliseconds(slices.Sorted(slices.Values(spans))[(len(spans)*p+99)/100-1])
}

// report prints one row of results.
func report(b *testing.B, what, format string, values ...any) {
	fmt.Printf("%-9s %-42s %s\n", filepath.Base(b.Name()), what, fmt.Sprintf(format, values...))
}
