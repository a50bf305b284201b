package testkit

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// Unnamed has the command run as platforms run it: with no variables but Env, in a working directory that is read-only,
// and, if the tests run as root, under a user id that is not in /etc/passwd.
func (p *Process) Unnamed() {
	p.t.Helper()
	p.unnamed = true
	p.Dir = openDir(p.t)
	// The user may not be able to reach the binary where it is.
	p.program = filepath.Join(openDir(p.t), "postrider")
	if os.Link(Binary(p.t), p.program) != nil {
		binary, err := os.ReadFile(Binary(p.t))
		require.NoError(p.t, err)
		require.NoError(p.t, os.WriteFile(p.program, binary, 0o755))
	}
	require.NoError(p.t, os.Chmod(p.Dir, 0o555))
}

// UnnamedDir returns a folder in which such a command may write.
func UnnamedDir(t testing.TB) string {
	t.Helper()
	dir := openDir(t)
	require.NoError(t, os.Chmod(dir, 0o777))
	return dir
}

// UnnamedFile returns the path of a new file that such a command may read.
func UnnamedFile(t testing.TB, text string) string {
	t.Helper()
	path := filepath.Join(openDir(t), "file")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o644))
	require.NoError(t, os.Chmod(path, 0o644))
	return path
}

// openDir is a temporary folder that, unlike t.TempDir, every user can enter.
func openDir(t testing.TB) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "postrider-test-")
	require.NoError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	require.NoError(t, os.Chmod(dir, 0o755))
	return dir
}
