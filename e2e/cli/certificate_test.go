package cli

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestACertificateFromFilesAuthenticatesToTheReceiver(t *testing.T) {
	t.Parallel()
	receiver := testkit.NewReceiver(t, http.StatusOK)
	certificate, key := testkit.SelfSigned(t)
	strict := testkit.DemandCertificate(t, certificate, key, receiver)
	server := testkit.Serve(t, "--ca-file", certificate)
	sh, id := shellFor(t, server.API), server.Register(strict.URL).ID
	sh.fails("client-key", "endpoints", "update", id, "--client-cert", certificate)
	sh.fails("missing.pem", "endpoints", "update", id, "--client-cert", certificate, "--client-key", "missing.pem")
	require.NotContains(t, sh.ok("endpoints", "update", id, "--client-cert", certificate, "--client-key", key, "--json"), "PRIVATE KEY")

	server.AwaitStatus(server.Publish(`{}`), "success")
	require.Equal(t, strict.Certificate().Raw, receiver.Await(1)[0].TLS.PeerCertificates[0].Raw)
}
