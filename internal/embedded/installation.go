package embedded

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// checkWorkflows refuses workflows that are another installation's: our worker would take them, and find no such deliveries.
// Each installation cannot have its own, since Temporal's migrations fail if two schemas have its tables.
// It returns this installation's name.
func checkWorkflows(ctx context.Context, conn *pgx.Conn, schema string) (string, error) {
	inherited, err := exists(ctx, conn, executionsSchema+".schema_version")
	if err != nil {
		return "", fmt.Errorf("looking for Temporal's tables: %w", err)
	}
	// A release without --database-schema recorded nothing.
	presumed := ""
	if inherited && schema != "" {
		presumed = "public"
	}
	const query = `SELECT COALESCE(NULLIF($1, ''), current_schema()::text), theirs,
	EXISTS (SELECT FROM pg_tables WHERE schemaname = theirs AND tablename = 'postrider_migrations')
	FROM COALESCE((SELECT installation FROM temporal.postrider_owner), $2) AS theirs`
	var ours, theirs string
	var present bool
	if err := conn.QueryRow(ctx, query, schema, presumed).Scan(&ours, &theirs, &present); err != nil {
		return "", fmt.Errorf("reading whose workflows the embedded Temporal has: %w", err)
	}
	if present && theirs != ours {
		return "", fmt.Errorf("this database's embedded Temporal belongs to the installation in the schema %s; "+
			"give this one a database of its own, or a --temporal-address", theirs)
	}
	return ours, nil
}

// claimWorkflows records that the workflows are this installation's, unless they are another's.
func claimWorkflows(ctx context.Context, admin *pgx.Conn, schema string) error {
	ours, err := checkWorkflows(ctx, admin, schema)
	if err != nil {
		return err
	}
	if _, err := admin.Exec(ctx, "UPDATE temporal.postrider_owner SET installation = $1", ours); err != nil {
		return fmt.Errorf("recording whose workflows the embedded Temporal has: %w", err)
	}
	return nil
}
