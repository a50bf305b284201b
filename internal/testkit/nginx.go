package testkit

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// PrefixMode says what a proxy does with the path prefix.
type PrefixMode string

// The two configurations in docs/proxy.md.
const (
	KeepPrefix  PrefixMode = "keeps"
	StripPrefix PrefixMode = "strips"
)

// Nginx is a proxy with the configuration of docs/proxy.md. It ends TLS, and changes Host.
type Nginx struct {
	*Process
	// Origin is its scheme, host and port, and URL is that with the prefix.
	Origin, URL string
	// CertFile is its self-signed certificate.
	CertFile string

	address, prefix, keyFile string
}

// nginxMain is one process, which keeps all its files in its working directory.
const nginxMain = `daemon off;
master_process off;
pid nginx.pid;
events {}
http {
client_body_temp_path body;
proxy_temp_path proxy;
fastcgi_temp_path fastcgi;
uwsgi_temp_path uwsgi;
scgi_temp_path scgi;
%s
}
`

// NewNginx prepares a proxy for a prefix such as /hooks, so that a server can be told its URL. Up starts it.
func NewNginx(t testing.TB, prefix string) *Nginx {
	t.Helper()
	program, err := exec.LookPath("nginx")
	if err != nil {
		// Debian puts it where an ordinary user's PATH does not lead.
		program, err = exec.LookPath("/usr/sbin/nginx")
	}
	if err != nil {
		Missing(t, "nginx")
	}
	n := &Nginx{Process: otherCommand(t, program), address: FreeAddress(t), prefix: prefix}
	n.Args = []string{"-p", n.Dir, "-c", "nginx.conf", "-e", "stderr"}
	n.Origin = "https://" + n.address
	n.URL = n.Origin + prefix
	n.CertFile, n.keyFile = SelfSigned(t)
	return n
}

// Up starts the proxy in front of a server's URL, in place of any earlier run, and waits until it listens.
func (n *Nginx) Up(serverURL string, mode PrefixMode) *Nginx {
	n.t.Helper()
	n.Kill()
	site := strings.NewReplacer(
		"listen 443", "listen "+n.address,
		"/etc/ssl/example.com.pem", n.CertFile,
		"/etc/ssl/example.com.key", n.keyFile,
		"/var/log/nginx/", n.Dir+"/",
		"http://127.0.0.1:8080", serverURL,
		"/hooks", n.prefix,
	).Replace(documentedSite(n.t, mode))
	require.NoError(n.t, os.WriteFile(filepath.Join(n.Dir, "nginx.conf"), fmt.Appendf(nil, nginxMain, site), 0o600))
	n.Start()
	n.await("nginx to listen", func() bool {
		conn, err := net.Dial("tcp", n.address)
		return err == nil && conn.Close() == nil
	})
	return n
}

// documentedSite returns the page's first block. To strip the prefix, the second block replaces its location.
func documentedSite(t testing.TB, mode PrefixMode) string {
	t.Helper()
	page, err := os.ReadFile(filepath.Join(Root(t), "docs", "proxy.md"))
	require.NoError(t, err)
	blocks := regexp.MustCompile("(?s)```nginx\n(.*?)```").FindAllStringSubmatch(string(page), -1)
	require.Len(t, blocks, 2)
	site := blocks[0][1]
	if mode == KeepPrefix {
		return site
	}
	location := regexp.MustCompile(`location /hooks/ \{[^}]*\}`)
	require.Regexp(t, location, site)
	return location.ReplaceAllLiteralString(site, blocks[1][1])
}

// Client returns an HTTP client that trusts the proxy's certificate.
func (n *Nginx) Client() *http.Client {
	n.t.Helper()
	pem, err := os.ReadFile(n.CertFile)
	require.NoError(n.t, err)
	trusted := x509.NewCertPool()
	require.True(n.t, trusted.AppendCertsFromPEM(pem))
	transport := &http.Transport{TLSClientConfig: &tls.Config{RootCAs: trusted}}
	n.t.Cleanup(transport.CloseIdleConnections)
	return &http.Client{Timeout: patience, Transport: transport}
}

// AccessLog returns what the proxy has logged of its requests.
func (n *Nginx) AccessLog() string {
	n.t.Helper()
	text, err := os.ReadFile(filepath.Join(n.Dir, "postrider.log"))
	require.NoError(n.t, err)
	return string(text)
}
