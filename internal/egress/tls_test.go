package egress

import (
	"bufio"
	"crypto/tls"
	"crypto/x509"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// renegotiatingServer runs on OpenSSL, since crypto/tls cannot renegotiate as a server. It renegotiates
// as often as the path says, asking for a certificate, and responds with the name in it and the client's port.
const renegotiatingServer = `
const { CERT: cert, KEY: key } = process.env
require('tls').CLIENT_RENEG_LIMIT = Infinity
const server = require('https').createServer({ cert, key, maxVersion: 'TLSv1.2' }, (request, response) => {
  const socket = request.socket
  const again = left => left === 0
    ? response.end((socket.getPeerCertificate().subject?.CN ?? 'nobody') + ' ' + socket.remotePort)
    : socket.renegotiate({ requestCert: true, rejectUnauthorized: false }, () => setImmediate(again, left - 1))
  request.resume().on('end', () => again(Number(request.url.slice(1))))
})
server.keepAliveTimeout = 0
server.listen(0, '127.0.0.1', () => console.log(server.address().port))
`

func TestAServerMayRenegotiateButNotForEver(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("node"); err != nil {
		require.Empty(t, os.Getenv("CI"), "CI must have node")
		t.Skip("skipped: node is not installed")
	}
	authority := issue(t, nil, "ca.example")
	own := issue(t, authority, "hooks.example")
	server := exec.CommandContext(t.Context(), "node", "-e", renegotiatingServer)
	server.Env = append(os.Environ(), "CERT="+own.CertPEM, "KEY="+own.KeyPEM)
	server.Stderr = t.Output()
	output, err := server.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() })
	port, err := bufio.NewReader(output).ReadString('\n')
	require.NoError(t, err)
	url := "https://hooks.example:" + strings.TrimSpace(port)

	client := trusting(t, authority)
	for name, certificate := range map[string]*Certificate{"nobody": nil, "me": &issue(t, authority, "me").Certificate} {
		connections := map[string]bool{}
		const posts = 6
		for range posts {
			r := request(url + "/1")
			r.Certificate = certificate
			result := client.Post(t.Context(), r)
			require.Equal(t, OutcomeSuccess, result.Outcome, result.Message)
			assert.Contains(t, result.Body, name)
			connections[result.Body] = true
		}
		assert.Less(t, len(connections), posts, "a connection is used again")
	}
	result := client.Post(t.Context(), request(url+"/100"))
	assert.Equal(t, "TLS failed: the server renegotiates again and again", result.Message)
}

func TestATLSFailureNamesItsOneCause(t *testing.T) {
	t.Parallel()
	authority := issue(t, nil, "ca.example")
	stranger := issue(t, nil, "stranger.example")
	isCA := func(c *x509.Certificate) { c.IsCA = true }
	good := func(change func(*tls.Config)) *tls.Config {
		config := issue(t, authority, "hooks.example").serverConfig()
		config.MaxVersion = tls.VersionTLS12
		change(config)
		return config
	}
	chained := func(issuer *credential) *tls.Config {
		config := issue(t, issuer, "hooks.example").serverConfig()
		config.Certificates[0].Certificate = append(config.Certificates[0].Certificate, issuer.leaf.Raw)
		return config
	}
	verifying := good(func(c *tls.Config) {
		c.ClientAuth = tls.RequireAndVerifyClientCert
		c.ClientCAs = x509.NewCertPool()
		c.ClientCAs.AddCert(authority.leaf)
	})
	for want, c := range map[string]struct {
		server *tls.Config
		client *Certificate
	}{
		"the server requires a client certificate, and":    {server: verifying},
		"the server does not trust the issuer":             {verifying, &stranger.Certificate},
		"the server says that the client certificate has":  {verifying, &issue(t, authority, "me", expired).Certificate},
		"the server does not support HTTP/1.1":             {server: good(func(c *tls.Config) { c.NextProtos = []string{"other"} })},
		"the server accepts none of the offered cipher":    {server: good(func(c *tls.Config) { c.CipherSuites = []uint16{tls.TLS_RSA_WITH_AES_128_CBC_SHA} })},
		"the server's key does not belong":                 {server: good(func(c *tls.Config) { c.Certificates[0].PrivateKey = stranger.key })},
		"the server sent no intermediate certificate":      {server: issue(t, issue(t, authority, "middle", isCA), "hooks.example").serverConfig()},
		"an issuer's certificate expired at":               {server: chained(issue(t, authority, "middle", isCA, expired))},
		`the certificate is from the unknown authority "C`: {server: chained(stranger)},
		"the certificate has no subject alternative name": {
			server: issue(t, authority, "hooks.example", func(c *x509.Certificate) { c.DNSNames = nil }).serverConfig(),
		},
	} {
		r := request("https://hooks.example:" + portOf(serveTLS(t, c.server, respondOK)))
		r.Certificate = c.client
		result := trusting(t, authority).Post(t.Context(), r)
		assert.Equal(t, OutcomeTLS, result.Outcome, want)
		assert.Contains(t, result.Message, "TLS failed: "+want)
	}
}

func TestAMissingClientCertificateIsNamedInTLS13(t *testing.T) {
	t.Parallel()
	authority := issue(t, nil, "ca.example")
	config := issue(t, authority, "hooks.example").serverConfig()
	config.ClientAuth = tls.RequireAnyClientCert
	// The alert races with the reset of the connection. Both messages end alike.
	result := trusting(t, authority).Post(t.Context(), request("https://hooks.example:"+portOf(serveTLS(t, config, respondOK))))
	assert.Contains(t, result.Message, "a client certificate, and the endpoint has none")
}
