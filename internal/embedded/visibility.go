package embedded

import (
	"context"
	"database/sql"
	"regexp"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
)

// Temporal's visibility table has some 60 indexes, and each workflow updates all of them twice. These
// serve the Web UI's own pages and our search attributes. Any other search still works, by a scan.
var keptIndexes = []string{
	"by_workflow_id", "by_status", "by_parent_workflow_id", "by_temporal_namespace_division",
	"by_keyword_01", "by_keyword_02", "by_keyword_03", "by_keyword_04",
}

func spare(index string) bool {
	return strings.HasPrefix(index, "by_") && !slices.Contains(keptIndexes, index)
}

func trimPostgresVisibility(ctx context.Context, conn *pgx.Conn) error {
	rows, _ := conn.Query(ctx, "SELECT indexname FROM pg_indexes WHERE schemaname = 'temporal_visibility'") // CollectRows has the error
	indexes, err := pgx.CollectRows(rows, pgx.RowTo[string])
	for i := 0; i < len(indexes) && err == nil; i++ {
		if spare(indexes[i]) {
			_, err = conn.Exec(ctx, "DROP INDEX temporal_visibility."+indexes[i])
		}
	}
	return err
}

func trimSQLiteVisibility(db *sql.DB) error {
	definitions, err := sqliteDefinitions(db)
	if err != nil {
		return err
	}
	var script []string
	for name := range definitions {
		if spare(name) {
			script = append(script, "DROP INDEX "+name)
		}
	}
	// The triggers feed two full-text tables. They now run only for a row that has something
	// to find there besides its build ids, which every row has and nobody searches for here.
	add, remove := definitions["executions_visibility_ai"], definitions["executions_visibility_ad"]
	script = append(script,
		"DROP TRIGGER executions_visibility_ai", "DROP TRIGGER executions_visibility_ad", "DROP TRIGGER executions_visibility_au",
		narrowTrigger("executions_visibility_ai AFTER INSERT", add), narrowTrigger("executions_visibility_au AFTER UPDATE", add),
		narrowTrigger("executions_visibility_ad AFTER DELETE", remove), narrowTrigger("executions_visibility_bu BEFORE UPDATE", remove))
	_, err = db.Exec(strings.Join(script, ";\n"))
	return err
}

var triggerColumn = regexp.MustCompile(`(?:NEW|OLD)\.(\w+)`)

func narrowTrigger(head, definition string) string {
	_, body, _ := strings.Cut(definition, "BEGIN")
	var columns []string
	for _, match := range triggerColumn.FindAllStringSubmatch(body, -1) {
		if !slices.Contains([]string{"rowid", "BuildIds", "BinaryChecksums"}, match[1]) {
			columns = append(columns, match[0])
		}
	}
	return "CREATE TRIGGER " + head + " ON executions_visibility WHEN COALESCE(" + strings.Join(columns, ", ") + ") IS NOT NULL BEGIN" + body
}

func sqliteDefinitions(db *sql.DB) (map[string]string, error) {
	rows, err := db.Query("SELECT name, sql FROM sqlite_schema WHERE tbl_name = 'executions_visibility' AND sql IS NOT NULL")
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	definitions := map[string]string{}
	for rows.Next() {
		var name, definition string
		if err := rows.Scan(&name, &definition); err != nil {
			return nil, err
		}
		definitions[name] = definition
	}
	return definitions, rows.Err()
}
