package embedded

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jmoiron/sqlx"
)

// Temporal's visibility table has some 60 indexes, and each workflow updates all of them twice. These
// serve the Web UI's own pages and our first four search attributes. Any other search still works, by a scan. That includes
// an event's ids: their indexes would slow every delivery, and an upgrade registers them on columns that Temporal picks.
var keptIndexes = []string{
	"by_workflow_id", "by_status", "by_parent_workflow_id", "by_temporal_namespace_division",
	"by_keyword_01", "by_keyword_02", "by_keyword_03", "by_keyword_04",
}

func unneeded(indexes []string) []string {
	return slices.DeleteFunc(indexes, func(index string) bool {
		return !strings.HasPrefix(index, "by_") || slices.Contains(keptIndexes, index)
	})
}

func trimPostgresVisibility(ctx context.Context, conn *pgx.Conn) error {
	rows, _ := conn.Query(ctx, "SELECT indexname FROM pg_indexes WHERE schemaname = 'temporal_visibility'") // CollectRows has the error
	indexes, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return fmt.Errorf("listing the visibility indexes: %w", err)
	}
	for _, index := range unneeded(indexes) {
		if _, err := conn.Exec(ctx, "DROP INDEX temporal_visibility."+index); err != nil {
			return fmt.Errorf("dropping the index %s: %w", index, err)
		}
	}
	return nil
}

func trimSQLiteVisibility(conns *sql.DB) error {
	var indexes []string
	err := sqlx.NewDb(conns, "sqlite").Select(&indexes, "SELECT name FROM sqlite_schema WHERE type = 'index' AND tbl_name = 'executions_visibility'")
	if err != nil {
		return fmt.Errorf("listing the visibility indexes: %w", err)
	}
	for _, index := range unneeded(indexes) {
		if _, err := conns.Exec("DROP INDEX " + index); err != nil {
			return fmt.Errorf("dropping the index %s: %w", index, err)
		}
	}
	return nil
}
