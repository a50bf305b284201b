package cli

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestACertificateFromFilesLogsInToTheReceiver(t *testing.T) {
	t.Parallel()
	receiver := testkit.NewReceiver(t, http.StatusOK)
	strict := httptest.NewUnstartedServer(receiver)
	strict.TLS = &tls.Config{ClientAuth: tls.RequireAnyClientCert}
	strict.StartTLS()
	t.Cleanup(strict.Close)
	write := func(kind string, der []byte) string {
		path := filepath.Join(t.TempDir(), "file.pem")
		require.NoError(t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
		return path
	}
	// The receiver's own pair stands in for the client's.
	der, err := x509.MarshalPKCS8PrivateKey(strict.TLS.Certificates[0].PrivateKey)
	require.NoError(t, err)
	certificate, key := write("CERTIFICATE", strict.Certificate().Raw), write("PRIVATE KEY", der)

	server := testkit.Serve(t, "--ca-file", certificate)
	sh, id := shellFor(t, server.API), server.Register(strict.URL).ID
	sh.fails("client-key", "endpoints", "update", id, "--client-cert", certificate)
	sh.fails("missing.pem", "endpoints", "update", id, "--client-cert", certificate, "--client-key", "missing.pem")
	require.NotContains(t, sh.ok("endpoints", "update", id, "--client-cert", certificate, "--client-key", key, "--json"), "PRIVATE KEY")

	server.AwaitStatus(server.Publish(`{}`), "success")
	require.Equal(t, strict.Certificate().Raw, receiver.Await(1)[0].TLS.PeerCertificates[0].Raw)
}
