package relay

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"
)

// These are the limits that Postgres's connections have.
const (
	mysqlConnectTimeout  = 5 * time.Second
	mysqlResponseTimeout = 15 * time.Second
)

// mysqlOptions have the names that MySQL's own clients give them.
var mysqlOptions = []string{"ssl-mode", "ssl-ca", "socket"}

func parseMySQL(parsed *url.URL) (*mysql.Config, error) {
	options, err := url.ParseQuery(parsed.RawQuery)
	config := mysql.NewConfig()
	config.DBName = strings.TrimPrefix(parsed.Path, "/")
	if err != nil || config.DBName == "" || parsed.Hostname() == "" {
		return nil, errMalformed
	}
	for name := range options {
		if !slices.Contains(mysqlOptions, name) {
			return nil, &SetupError{Cause: urlFlag + " has an option that is not known", Cure: "for MySQL, use only " + strings.Join(mysqlOptions, ", ")}
		}
	}
	config.User = parsed.User.Username()
	config.Passwd, _ = parsed.User.Password()
	config.Net = "tcp"
	config.Addr = net.JoinHostPort(parsed.Hostname(), cmp.Or(parsed.Port(), "3306"))
	if socket := options.Get("socket"); socket != "" {
		config.Net = "unix"
		config.Addr = socket
	}
	config.ReadTimeout = mysqlResponseTimeout
	config.WriteTimeout = mysqlResponseTimeout
	config.InterpolateParams = true    // one round trip for a statement, and nothing prepared on the server
	config.Logger = &mysql.NopLogger{} // the relay logs the errors that it is given
	if err := setMySQLTLS(config, parsed.Hostname(), options); err != nil {
		return nil, err
	}
	return config, nil
}

func setMySQLTLS(config *mysql.Config, host string, options url.Values) error {
	mode := strings.ToUpper(options.Get("ssl-mode"))
	caFile := options.Get("ssl-ca")
	if caFile != "" && mode != "VERIFY_IDENTITY" {
		return &SetupError{Cause: urlFlag + " has ssl-ca, but verifies nothing", Cure: "add ssl-mode=VERIFY_IDENTITY"}
	}
	switch mode {
	case "DISABLED":
	case "", "PREFERRED":
		config.TLSConfig = "preferred"
	case "REQUIRED":
		config.TLSConfig = "skip-verify"
	case "VERIFY_IDENTITY":
		config.TLS = &tls.Config{ServerName: host}
	default:
		return &SetupError{Cause: urlFlag + " has an ssl-mode that is not known", Cure: "use DISABLED, PREFERRED, REQUIRED or VERIFY_IDENTITY"}
	}
	if caFile == "" {
		return nil
	}
	pem, err := os.ReadFile(caFile)
	if err != nil {
		return &SetupError{Cause: "reading the ssl-ca of " + urlFlag + ": " + err.Error(), Cure: "name the PEM file of the server's authority"}
	}
	config.TLS.RootCAs = x509.NewCertPool()
	if !config.TLS.RootCAs.AppendCertsFromPEM(pem) {
		return &SetupError{Cause: caFile + " holds no certificate", Cure: "name the PEM file of the server's authority in ssl-ca"}
	}
	return nil
}

var mysqlLoginCures = map[uint16]string{
	1045: "correct the user or the password, or ssl-mode if the user needs TLS",
	1698: "correct the user or the password",
	1044: "correct the database's name, or " + grantRights,
	1049: "create the database, or correct its name",
	1130: "let the user connect from this machine",
	3159: "set ssl-mode in the URL",
}

// explainMySQLLogin makes a SetupError of a failure to connect that waiting will not end.
func explainMySQLLogin(err error) error {
	var cure string
	if failure, ok := errors.AsType[*mysql.MySQLError](err); ok {
		cure = mysqlLoginCures[failure.Number]
	}
	if _, unverified := errors.AsType[*tls.CertificateVerificationError](err); unverified {
		cure = "name the server's authority in ssl-ca, and use a host name that its certificate has"
	}
	if errors.Is(err, mysql.ErrNoTLS) {
		cure = "turn TLS on in the server, or lower ssl-mode in the URL"
	}
	if cure == "" {
		return err
	}
	return &SetupError{Cause: err.Error(), Cure: cure}
}
