package testkit

import (
	"net"
	"os/exec"
	"testing"
)

// Temporal is a stock Temporal server, which knows nothing of Postrider's settings or search attributes.
type Temporal struct {
	*Process
	address string
}

// NewTemporal starts `temporal server start-dev` with the namespace default. Its store outlives
// a Kill. args are further flags, such as "--search-attribute", "OrgId=Keyword".
func NewTemporal(t testing.TB, args ...string) *Temporal {
	t.Helper()
	program, err := exec.LookPath("temporal")
	if err != nil {
		Missing(t, "Temporal's CLI (temporal)")
	}
	s := &Temporal{address: FreeAddress(t)}
	host, port, _ := net.SplitHostPort(s.address)
	s.Process = otherCommand(t, program, "server", "start-dev", "--headless", "--ip", host, "--port", port, "--db-filename", "temporal.db",
		"--disable-config-env", "--disable-config-file", "--dynamic-config-value", "frontend.enableServerVersionCheck=false")
	s.Args = append(s.Args, args...)
	return s.Up()
}

// Address is the host:port of the gRPC API.
func (s *Temporal) Address() string { return s.address }

// Up starts the server again after Kill, and waits until it is ready.
func (s *Temporal) Up() *Temporal {
	s.t.Helper()
	// The server prints this last, when its namespaces and search attributes are in place.
	s.startUntil("Metrics:")
	return s
}
