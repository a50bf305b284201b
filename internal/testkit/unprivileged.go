package testkit

import (
	"os"
	"testing"

	"github.com/stretchr/testify/require"
)

// unprivilegedDir is a temporary folder for a child that does not run as root, and so cannot reach t.TempDir.
func unprivilegedDir(t testing.TB) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "postrider-test-")
	require.NoError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	require.NoError(t, handOver(dir))
	return dir
}

// writeUnprivileged writes a file that belongs to such a child.
func writeUnprivileged(t testing.TB, path, text string) {
	t.Helper()
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	require.NoError(t, handOver(path))
}
