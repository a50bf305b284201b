package postgresdb

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

const (
	connectTimeout   = 5 * time.Second
	descriptionCache = 512
)

var (
	// A schema's name is short enough for the names that are made from it.
	schemaName = regexp.MustCompile(`^[a-z_][a-z0-9_]{0,39}$`)
	// anyScheme also finds those of other drivers, such as jdbc:postgresql:// and postgresql+psycopg://.
	anyScheme = regexp.MustCompile(`^(jdbc:)?[\w+.-]+://`)
	// A password with a bare / ? or # parses, and its end is then taken for the database's name or an option.
	spiltPassword = regexp.MustCompile(`^postgres(ql)?://[^/?#]*:[^/?#]*(/[^?]*@[^?]*[/:]|\?[^=]*@|#.*@)`)
)

func malformed(flag string) error {
	return &SetupError{
		Cause: flag + " is not of the form postgres://user:password@host:5432/database",
		Cure:  "percent-encode any of @ / ? # % in the password",
	}
}

// parse reads a URL or key=value pairs, with the PG* variables as defaults. It returns the settings for each host.
func parse(flag, url string) ([]*pgx.ConnConfig, error) {
	if scheme := anyScheme.FindString(url); scheme != "" && scheme != "postgres://" && scheme != "postgresql://" {
		return nil, &SetupError{Cause: flag + " begins with " + scheme, Cure: "write it as postgres://user:password@host:5432/database"}
	}
	if spiltPassword.MatchString(url) {
		return nil, malformed(flag)
	}
	config, err := pgx.ParseConfig(url)
	if err != nil {
		return nil, explainParsing(flag, err)
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectTimeout
	}
	if config.RuntimeParams["application_name"] == "" {
		config.RuntimeParams["application_name"] = "postrider"
	}
	if config.DefaultQueryExecMode != pgx.QueryExecModeCacheStatement || config.StatementCacheCapacity == 0 {
		prepareNothing(config)
	}
	return splitHosts(config), nil
}

// prepareNothing keeps no prepared statements on the server. pgx's other modes for that guess each parameter's type
// from its Go value, and would send an id or a payload wrongly.
func prepareNothing(config *pgx.ConnConfig) {
	config.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	config.DescriptionCacheCapacity = descriptionCache
}

// explainParsing keeps the parser's reason only where that cannot quote the password.
func explainParsing(flag string, err error) error {
	failure, ok := errors.AsType[*pgconn.ParseConfigError](err)
	if !ok {
		return malformed(flag)
	}
	bare := *failure
	bare.ConnString = ""
	_, reason, _ := strings.Cut(bare.Error(), ": ")
	if strings.HasPrefix(reason, "failed to parse") || strings.HasPrefix(reason, "invalid port") {
		return malformed(flag)
	}
	return &SetupError{Cause: flag + " cannot be used: " + reason, Cure: "correct it there or in the PG* variables"}
}

// splitHosts gives each host its own settings. pgx lists a host twice if it may be tried with and without TLS.
func splitHosts(config *pgx.ConnConfig) []*pgx.ConnConfig {
	first := &pgconn.FallbackConfig{Host: config.Host, Port: config.Port, TLSConfig: config.TLSConfig}
	var hosts []*pgx.ConnConfig
	var host *pgx.ConnConfig
	for _, way := range append([]*pgconn.FallbackConfig{first}, config.Fallbacks...) {
		if host != nil && host.Host == way.Host && host.Port == way.Port {
			host.Fallbacks = append(host.Fallbacks, way)
			continue
		}
		host = config.Copy()
		host.Host = way.Host
		host.Port = way.Port
		host.TLSConfig = way.TLSConfig
		host.Fallbacks = nil
		hosts = append(hosts, host)
	}
	return hosts
}

func checkSchema(name string) error {
	if name == "" || schemaName.MatchString(name) && !strings.HasPrefix(name, "pg_") {
		return nil
	}
	return &SetupError{
		Cause: fmt.Sprintf("--database-schema %q is not a name that can be used", name),
		Cure:  "use up to 40 lower-case letters, digits and underscores, and do not begin with a digit or pg_",
	}
}

func address(host *pgx.ConnConfig) string {
	_, address := pgconn.NetworkAddress(host.Host, host.Port)
	return address
}
