package tlscert_test

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/tlscert"
)

type files struct {
	t   *testing.T
	dir string
	log strings.Builder
}

func (f *files) write(cert, key string) {
	require.NoError(f.t, os.WriteFile(filepath.Join(f.dir, "cert"), []byte(cert), 0o600))
	require.NoError(f.t, os.WriteFile(filepath.Join(f.dir, "key"), []byte(key), 0o600))
}

func load(t *testing.T, expires time.Time) (*tlscert.Source, *files) {
	f := &files{t: t, dir: t.TempDir()}
	f.write(testkit.NamedCertificate(t, "old.test", expires))
	source, err := tlscert.Load(filepath.Join(f.dir, "cert"), filepath.Join(f.dir, "key"), slog.New(slog.NewTextHandler(&f.log, nil)))
	require.NoError(t, err)
	return source, f
}

func TestABadPairIsLoggedOnceAndLeavesTheOldOne(t *testing.T) {
	later := time.Now().Add(time.Hour)
	cert, key := testkit.NamedCertificate(t, "new.test", later)
	otherCert, otherKey := testkit.NamedCertificate(t, "other.test", later)
	for name, spoil := range map[string]func(*files){
		"empty":             func(f *files) { f.write("", "") },
		"half a key":        func(f *files) { f.write(cert, key[:len(key)/2]) },
		"half a chain":      func(f *files) { f.write(cert+otherCert[:100], key) },
		"another's key":     func(f *files) { f.write(cert, otherKey) },
		"swapped":           func(f *files) { f.write(key, cert) },
		"expired":           func(f *files) { f.write(testkit.NamedCertificate(t, "new.test", time.Now().Add(-time.Hour))) },
		"a file is missing": func(f *files) { require.NoError(t, os.Remove(filepath.Join(f.dir, "key"))) },
	} {
		source, f := load(t, later)
		spoil(f)
		source.Reload()
		source.Reload()
		require.Equal(t, "old.test", tlscert.Host(source.Leaf()), name)
		require.Equal(t, 1, strings.Count(f.log.String(), "level=ERROR"), name)

		f.write(cert, key)
		source.Reload()
		require.Equal(t, "new.test", tlscert.Host(source.Leaf()), name)
	}
}

func TestAnExpiredCertificateIsServedWithOneWarning(t *testing.T) {
	source, f := load(t, time.Now().Add(-time.Hour))
	source.Reload()
	require.Equal(t, 1, strings.Count(f.log.String(), `level=WARN msg="the TLS certificate expired at`))
	require.NotContains(t, f.log.String(), "level=ERROR")
}
