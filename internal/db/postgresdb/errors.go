package postgresdb

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

var (
	// ErrSilent means that Postgres did not respond in time.
	ErrSilent = errors.New("the database does not respond")
	// ErrReadOnly means that Postgres takes no writes.
	ErrReadOnly = errors.New("the database is read-only")

	// ErrNoSessions refuses the embedded Temporal behind a pooler in transaction mode.
	ErrNoSessions = &SetupError{
		Cause: "the embedded Temporal cannot work through a pooler in transaction mode, since it needs a session for its lock",
		Cure:  "point --database-url at Postgres itself or at a pool in session mode, or give a --temporal-address",
	}
	errChanged = errors.New("the database server has changed")
)

// SetupError is a set-up that cannot work, however long one waits. It holds no password.
type SetupError struct{ Cause, Cure string }

func (e *SetupError) Error() string { return e.Cause + "; " + e.Cure }

// HasCode reports whether err is an error of Postgres with this SQLSTATE.
func HasCode(err error, code string) bool {
	failure, ok := errors.AsType[*pgconn.PgError](err)
	return ok && failure.Code == code
}

// OneLine is an error's text. pgx gives each address that it tried a line of its own.
func OneLine(err error) string { return strings.Join(strings.Fields(err.Error()), " ") }

// explain makes a SetupError of a failure to connect that waiting will not end.
func explain(flag string, err error) error {
	cure := cureFor(err)
	if cure == "" {
		return fmt.Errorf("connecting to %s: %w", flag, err)
	}
	return &SetupError{Cause: "connecting to " + flag + ": " + OneLine(serverSaid(err)), Cure: cure}
}

// serverSaid returns the server's own error if there is one. pgx puts each try before it, such as one with TLS.
func serverSaid(err error) error {
	if failure, ok := errors.AsType[*pgconn.PgError](err); ok {
		return failure
	}
	return err
}

// cureFor goes by the words too, since PgBouncer has one code for all its errors, and pgx has none for TLS.
func cureFor(err error) string {
	says := func(words string) bool { return strings.Contains(err.Error(), words) }
	_, unverified := errors.AsType[*tls.CertificateVerificationError](err)
	_, unknownAuthority := errors.AsType[x509.UnknownAuthorityError](err)
	_, responded := errors.AsType[*pgconn.PgError](err)
	switch {
	case HasCode(err, "28P01"), says("authentication failed"), says("no such user"):
		return "correct the user or the password"
	case HasCode(err, "3D000"), says("no such database"), HasCode(err, "08P01") && says("does not exist"):
		return "create the database, or correct its name"
	case HasCode(err, "42501"):
		return "grant the user what the server asks for"
	case HasCode(err, "28000"), says("SSL required"):
		return "check the user, sslmode, and the server's pg_hba.conf"
	case says("unsupported startup parameter"):
		return "the pooler does not pass that on: take it out of the URL and PGOPTIONS, and choose a schema with --database-schema, or with the user's own search_path"
	case HasCode(err, "42704"), HasCode(err, "22023"):
		return "take that parameter out of the URL, or correct it"
	case says("statement pooling"):
		return "put the pooler in session or transaction mode"
	case unverified, unknownAuthority:
		return "name the server's authority in sslrootcert, and use a host name that its certificate has"
	case says("server refused TLS") && !responded:
		return "turn TLS on in the server, or lower sslmode in the URL or PGSSLMODE"
	default:
		return ""
	}
}
