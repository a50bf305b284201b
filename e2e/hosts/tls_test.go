package hosts

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

const certifiedHost = "hooks.test"

// mount puts files in dir as Kubernetes does: each is a link through ..data, which is swapped at once.
func mount(t *testing.T, dir, cert, key string) {
	version, err := os.MkdirTemp(dir, "..version")
	require.NoError(t, err)
	for name, text := range map[string]string{"tls.crt": cert, "tls.key": key} {
		require.NoError(t, os.WriteFile(filepath.Join(version, name), []byte(text), 0o600))
		if err := os.Symlink(filepath.Join("..data", name), filepath.Join(dir, name)); !os.IsExist(err) {
			require.NoError(t, err)
		}
	}
	require.NoError(t, os.Symlink(version, filepath.Join(dir, "..next")))
	require.NoError(t, os.Rename(filepath.Join(dir, "..next"), filepath.Join(dir, "..data")))
}

// getTrusting returns the body of a 200 from a server that has the certificate, and otherwise "".
func getTrusting(t *testing.T, cert, url string) string {
	roots := x509.NewCertPool()
	require.True(t, roots.AppendCertsFromPEM([]byte(cert)))
	transport := &http.Transport{DisableKeepAlives: true, TLSClientConfig: &tls.Config{RootCAs: roots, ServerName: certifiedHost}}
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	require.NoError(t, err)
	request.Header.Set("Authorization", "Bearer "+testkit.AdminToken)
	response, err := transport.RoundTrip(request)
	if err != nil {
		return ""
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		return ""
	}
	return string(body)
}

func TestTheCertificateIsRenewedWithoutARestart(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	first, firstKey := testkit.NamedCertificate(t, certifiedHost, time.Now().Add(time.Hour))
	mount(t, dir, first, firstKey)
	shared := []string{"--tls-cert", filepath.Join(dir, "tls.crt"), "--tls-key", filepath.Join(dir, "tls.key"), "--database-url", testkit.Database(t)}
	server := testkit.NewServer(t, "serve", shared...)
	server.Env = server.Env[:1] // With a key to generate, it keeps a data directory.
	server.Start()
	server.AwaitOutput("Try:")
	local := strings.Replace(server.URL, "http:", "https:", 1)
	named := strings.Replace(local, "127.0.0.1", certifiedHost, 1)
	require.Contains(t, server.Output(), named+"/notifications")
	require.Contains(t, server.Output(), named+"/portal")
	server.Do("GET", "/healthz", "").Is(400)

	worker := testkit.NewServer(t, "worker", append(shared, "--temporal-address", server.Temporal)...)
	worker.Env = []string{"POSTRIDER_ENCRYPTION_KEY_FILE=" + filepath.Join(server.DataDir, "encryption-key")}
	worker.Start()
	awaitCertificate := func(cert string) {
		for _, url := range []string{local, strings.Replace(worker.URL, "http:", "https:", 1)} {
			testkit.Await(t, "the certificate at "+url, func() bool { return getTrusting(t, cert, url+"/readyz") != "" })
		}
	}
	awaitCertificate(first)
	cli := testkit.Command(t, "endpoints", "list", "--data-dir", server.DataDir)
	cli.Env = server.Env
	require.Zero(t, cli.Run())

	expires := time.Now().Add(48 * time.Hour)
	second, secondKey := testkit.NamedCertificate(t, certifiedHost, expires)
	mount(t, dir, second, firstKey)
	server.AwaitOutput("the previous one stays in use")
	require.NotEmpty(t, getTrusting(t, first, local+"/healthz"))

	mount(t, dir, second, secondKey)
	awaitCertificate(second)
	server.AwaitOutput("reloaded the TLS certificate")
	require.Contains(t, getTrusting(t, second, local+"/metrics"), fmt.Sprintf("\npostrider_tls_certificate_expiry_timestamp_seconds %v\n", float64(expires.Unix())))
	require.Zero(t, cli.Run())
	require.NotContains(t, server.Output(), "handshake")

	require.NoError(t, os.WriteFile(filepath.Join(server.DataDir, "tls-fingerprint"), []byte("another"), 0o600))
	require.Equal(t, 1, cli.Run())
	require.Contains(t, cli.Output(), "not the one that its data directory records")
}
