package testkit

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// PostgresOption changes how a Postgres is set up. A standby inherits its primary's.
type PostgresOption func(*postgresConfig)

type postgresConfig struct {
	args     []string
	password string
	tls      bool
	caFile   string
}

// WithSetting sets a parameter of the server, such as max_connections.
func WithSetting(name, value string) PostgresOption {
	return func(c *postgresConfig) { c.args = append(c.args, "-c", name+"="+value) }
}

// WithPassword makes the server demand a password, by SCRAM. Its URLs have the superuser's.
func WithPassword(password string) PostgresOption {
	return func(c *postgresConfig) { c.password = password }
}

// WithTLS makes the server refuse connections in the clear. Its URLs verify its certificate.
func WithTLS() PostgresOption {
	return func(c *postgresConfig) { c.tls = true }
}

// CAFile is the PEM file of the authority behind the certificate of a server WithTLS.
func (p *Postgres) CAFile() string { return p.config.caFile }

// initialize makes the data directory.
func (p *Postgres) initialize(t testing.TB) {
	t.Helper()
	args := []string{"--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync"}
	connection, method := "host", "trust"
	if p.config.password != "" {
		method = "scram-sha-256"
		file := filepath.Join(unprivilegedDir(t), "password")
		writeUnprivileged(t, file, p.config.password)
		args = append(args, "--pwfile", file)
	}
	p.run(t, "initdb", args...)
	if p.config.tls {
		connection = "hostssl"
		p.installCertificate(t)
	}
	rules := fmt.Sprintf("%[1]s all all 127.0.0.1/32 %[2]s\n%[1]s replication all 127.0.0.1/32 %[2]s\n", connection, method)
	writeUnprivileged(t, filepath.Join(p.dir, "pg_hba.conf"), rules)
}

func (p *Postgres) installCertificate(t testing.TB) {
	t.Helper()
	certFile, keyFile := SelfSigned(t)
	for name, source := range map[string]string{"server.crt": certFile, "server.key": keyFile} {
		pem, err := os.ReadFile(source)
		require.NoError(t, err)
		writeUnprivileged(t, filepath.Join(p.dir, name), string(pem))
	}
	p.config.caFile = certFile
	WithSetting("ssl", "on")(&p.config)
}
