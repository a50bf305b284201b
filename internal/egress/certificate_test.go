package egress

import (
	"crypto/tls"
	"crypto/x509"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func trusting(t *testing.T, authority *credential) *Client {
	t.Helper()
	return newClient(t, Config{AllowNetworks: loopback, Resolver: resolveTo("127.0.0.1"), CAFile: writeFile(t, authority.CertPEM)})
}

func TestABadServerCertificateIsNamed(t *testing.T) {
	t.Parallel()
	authority := issue(t, nil, "ca.example")
	early := func(c *x509.Certificate) { c.NotBefore = time.Now().Add(24 * time.Hour) }
	obsolete := issue(t, authority, "hooks.example").serverConfig()
	obsolete.MinVersion = tls.VersionTLS10
	obsolete.MaxVersion = tls.VersionTLS11
	for words, config := range map[string]*tls.Config{
		"expired at":                     issue(t, authority, "hooks.example", expired).serverConfig(),
		"not valid until":                issue(t, authority, "hooks.example", early).serverConfig(),
		"not for the name hooks.example": issue(t, authority, "other.example").serverConfig(),
		"self-signed":                    issue(t, nil, "hooks.example").serverConfig(),
		"TLS 1.2":                        obsolete,
	} {
		result := trusting(t, authority).Post(t.Context(), request("https://hooks.example:"+portOf(serveTLS(t, config, respondOK))))
		assert.Equal(t, OutcomeTLS, result.Outcome, words)
		assert.Contains(t, result.Message, words)
	}
}

func TestAPrivateAuthorityWorksWithItsFile(t *testing.T) {
	t.Parallel()
	authority := issue(t, nil, "ca.example")
	config := issue(t, authority, "hooks.example").serverConfig()
	config.NextProtos = []string{"h2", "http/1.1"}
	server := serveTLS(t, config, func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, r.Proto+" "+r.TLS.ServerName)
	})
	for _, host := range []string{"hooks.example", "HOOKS.example."} {
		result := trusting(t, authority).Post(t.Context(), request("https://"+host+":"+portOf(server)))
		assert.Equal(t, "HTTP/1.1 hooks.example", result.Body, result.Message)
	}
}

func TestABadCAFileStopsTheStart(t *testing.T) {
	t.Parallel()
	file := writeFile(t, "not PEM")
	for _, file := range []string{file, file + ".missing"} {
		_, err := New(Config{CAFile: file})
		assert.ErrorContains(t, err, "--ca-file")
	}
}

func TestClientCertificatesNeverShareAConnection(t *testing.T) {
	t.Parallel()
	authority := issue(t, nil, "ca.example")
	config := issue(t, authority, "hooks.example").serverConfig()
	config.ClientAuth = tls.RequestClientCert
	server := serveTLS(t, config, func(w http.ResponseWriter, r *http.Request) {
		for _, peer := range r.TLS.PeerCertificates {
			_, _ = io.WriteString(w, peer.Subject.CommonName)
		}
	})
	client := trusting(t, authority)
	certificateTransports := map[string]*Certificate{"a": &issue(t, authority, "a").Certificate, "b": &issue(t, authority, "b").Certificate}
	for _, name := range []string{"a", "", "b", "a", "b", ""} {
		r := request("https://hooks.example:" + portOf(server))
		r.Certificate = certificateTransports[name]
		result := client.Post(t.Context(), r)
		require.Equal(t, OutcomeSuccess, result.Outcome, result.Message)
		assert.Equal(t, name, result.Body)
	}
}

func TestAServerThatWantsAClientCertificateSaysSo(t *testing.T) {
	t.Parallel()
	authority := issue(t, nil, "ca.example")
	config := issue(t, authority, "hooks.example").serverConfig()
	// In TLS 1.3 the alert races with the reset of the connection.
	config.ClientAuth = tls.RequireAnyClientCert
	config.MaxVersion = tls.VersionTLS12
	result := trusting(t, authority).Post(t.Context(), request("https://hooks.example:"+portOf(serveTLS(t, config, respondOK))))
	assert.Equal(t, OutcomeTLS, result.Outcome)
	assert.Contains(t, result.Message, "client certificate")
}

func TestAnUnusableClientCertificateIsExplained(t *testing.T) {
	t.Parallel()
	good, other := issue(t, nil, "a").Certificate, issue(t, nil, "b").Certificate
	require.NoError(t, good.Check())
	for words, bad := range map[string]Certificate{
		"certificate is not PEM": {good.KeyPEM, good.CertPEM},
		"key is not PEM":         {good.CertPEM, "hush"},
		"does not belong":        {good.CertPEM, other.KeyPEM},
		"encrypted":              {good.CertPEM, strings.ReplaceAll(good.KeyPEM, "PRIVATE", "ENCRYPTED PRIVATE")},
		"X.509":                  {strings.ReplaceAll(good.KeyPEM, "PRIVATE KEY", "CERTIFICATE"), good.KeyPEM},
		"expired on":             issue(t, nil, "c", expired).Certificate,
	} {
		assert.ErrorContains(t, bad.Check(), words)
	}
}
