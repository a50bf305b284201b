package relay

import (
	_ "embed" // for the SQL
	"errors"

	"github.com/postrider-dev/postrider/outbox"
)

var (
	//go:embed schema/postgres.sql
	postgresSchema string
	//go:embed schema/postgres_notify.sql
	notifySchema string
	//go:embed schema/mysql.sql
	mysqlSchema string
)

// Schema returns the SQL that makes the table. With notify, each commit wakes the relay.
func Schema(dialect outbox.Dialect, notify bool) (string, error) {
	switch {
	case dialect == outbox.Postgres && notify:
		return postgresSchema + notifySchema, nil
	case dialect == outbox.Postgres:
		return postgresSchema, nil
	case dialect != outbox.MySQL:
		return "", errors.New("--dialect must be postgres or mysql")
	case notify:
		return "", errors.New("--notify is for Postgres; MySQL has no notifications")
	default:
		return mysqlSchema, nil
	}
}
