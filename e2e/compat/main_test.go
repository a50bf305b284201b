// Package compat fails when exported Go or the OpenAPI document would break a program written against a release.
//
// Each folder in testdata is one release's baseline, and is never changed. To add one:
//
//	go test ./e2e/compat -record NAME
package compat

import (
	"flag"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

var recordAs = flag.String("record", "", "store this release's exported Go and OpenAPI documents in testdata, under this name")

func TestMain(m *testing.M) { testkit.Main(m) }

// baselines returns the files in testdata that match a pattern, for every release.
func baselines(t *testing.T, pattern string) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join("testdata", "*", pattern))
	require.NoError(t, err)
	require.NotEmpty(t, paths, "no baseline matches %s", pattern)
	return paths
}

// record adds a file to the baseline that -record names.
func record(t *testing.T, name string, content []byte) {
	t.Helper()
	path := filepath.Join("testdata", *recordAs, name)
	require.NoFileExists(t, path, "a release's baseline is never replaced")
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(t, os.WriteFile(path, content, 0o644))
}
