// Package testkit starts the real parts that tests need: Postgres, PgBouncer, Temporal, the built binary, relays and receivers.
// Only tests and the benchmark import it.
package testkit

import (
	"flag"
	"net"
	"os"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// patience is how long a test waits for something that should happen. It is far more than
// is needed, so that a loaded machine makes a test slow and never wrong.
const patience = 90 * time.Second

var atExit struct {
	sync.Mutex
	stops []func()
}

// Main is the TestMain of a package that uses Database. It stops what the tests shared.
func Main(m *testing.M) {
	code := m.Run()
	for _, stop := range atExit.stops {
		stop()
	}
	os.Exit(code)
}

// Missing skips a test that needs a program which is not installed. Under CI it fails instead.
func Missing(t testing.TB, program string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("%s is not installed, and under CI no test may skip", program)
	}
	t.Skipf("skipped: %s is not installed", program)
}

// Await polls until done returns true.
func Await(t testing.TB, what string, done func() bool) {
	t.Helper()
	AwaitFor(t, patience, what, done)
}

// AwaitFor is Await for what may take longer.
func AwaitFor(t testing.TB, limit time.Duration, what string, done func() bool) {
	t.Helper()
	pause := 5 * time.Millisecond
	for end := time.Now().Add(limit); !done(); pause = min(2*pause, 100*time.Millisecond) {
		if time.Now().After(end) {
			t.Fatalf("gave up waiting for %s", what)
		}
		time.Sleep(pause)
	}
}

var lastPort struct {
	sync.Mutex
	n int
}

// FreeAddress returns a loopback address for a server that is stopped and started again. Its port
// is below the range that the system hands out, so nothing else takes it in between.
func FreeAddress(t testing.TB) string {
	t.Helper()
	const first, blocks, block = 10000, 80, 250
	lastPort.Lock()
	defer lastPort.Unlock()
	for tries := range blocks * block {
		// The first port of a block stays bound, which keeps other test processes out of the block.
		if lastPort.n%block == 0 {
			start := first + (os.Getpid()+tries)%blocks*block
			claim, err := net.Listen("tcp", "127.0.0.1:"+strconv.Itoa(start))
			if err != nil {
				continue
			}
			onExit(func() { _ = claim.Close() })
			lastPort.n = start + 1
		}
		address := "127.0.0.1:" + strconv.Itoa(lastPort.n)
		lastPort.n++
		if probe, err := net.Listen("tcp", address); err == nil {
			require.NoError(t, probe.Close())
			return address
		}
	}
	t.Fatal("no free port")
	return ""
}

func onExit(stop func()) {
	atExit.Lock()
	defer atExit.Unlock()
	atExit.stops = append(atExit.stops, stop)
}

// Seeded makes a package's property tests repeatable and quick, unless their flags say otherwise. Call it from TestMain.
func Seeded(checks int) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": strconv.Itoa(checks), "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
}
