package testkit

import (
	"net/http"
	"path/filepath"
	"slices"
	"testing"
)

// The secrets of the servers that tests start.
const (
	AdminToken    = "admin-token-for-the-tests"
	EncryptionKey = "a2V5LWZvci10aGUtdGVzdHMtMzItYnl0ZXMtbG9uZyE="
)

// Server is a postrider process with a listener. Its API is the admin's.
type Server struct {
	*Process
	API
	// DataDir is set for serve, and so are Temporal (host:port) and UI (a URL) if it runs the embedded Temporal.
	DataDir, Temporal, UI string
}

// NewServer prepares serve, api or worker with --dev, on free ports. args come last, and so win.
func NewServer(t testing.TB, command string, args ...string) *Server {
	t.Helper()
	listen := FreeAddress(t)
	s := &Server{Process: Command(t, command, "--dev", "--listen", listen), API: NewAPI(t, "http://"+listen, AdminToken)}
	s.Env = []string{"POSTRIDER_ADMIN_TOKEN=" + AdminToken, "POSTRIDER_ENCRYPTION_KEY=" + EncryptionKey}
	if command == "serve" {
		s.DataDir = filepath.Join(s.Dir, "postrider-data")
	}
	if command == "serve" && !slices.Contains(args, "--temporal-address") {
		ui := FreeAddress(t)
		s.Temporal = FreeAddress(t)
		s.UI = "http://" + ui
		s.Args = append(s.Args, "--temporal-listen", s.Temporal, "--ui-listen", ui)
	}
	s.Args = append(s.Args, args...)
	return s
}

// Serve starts postrider serve, on SQLite unless args say otherwise, and waits until it is ready.
func Serve(t testing.TB, args ...string) *Server {
	t.Helper()
	return NewServer(t, "serve", args...).Up()
}

// Up starts the server, the first time or again, and waits until it is ready.
func (s *Server) Up() *Server {
	s.API.t.Helper()
	s.Start()
	s.AwaitReady()
	return s
}

// AwaitReady waits for /readyz.
func (s *Server) AwaitReady() {
	s.API.t.Helper()
	s.await("/readyz", func() bool {
		answer, err := s.Try(http.MethodGet, "/readyz", "")
		return err == nil && answer.Status == http.StatusOK
	})
}
