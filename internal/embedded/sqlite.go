package embedded

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"

	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/metrics"
	"go.temporal.io/server/common/persistence/sql"
	"go.temporal.io/server/common/persistence/sql/sqlplugin"
	sqliteplugin "go.temporal.io/server/common/persistence/sql/sqlplugin/sqlite"
	"go.temporal.io/server/common/resolver"
	"go.temporal.io/server/schema/sqlite"

	"github.com/postrider-dev/postrider/internal/db/sqlitedb"
)

// prepareSQLite gives visibility a file of its own, so that its writes do not queue with those of workflows.
func (s *Server) prepareSQLite(_ context.Context, c Config) (executions, visibility *config.SQL, err error) {
	executions, err = s.sqliteStore(filepath.Join(c.Dir, "temporal.db"), c.Untuned)
	if err != nil {
		return nil, nil, err
	}
	visibility, err = s.sqliteStore(filepath.Join(c.Dir, "temporal-visibility.db"), c.Untuned)
	return executions, visibility, err
}

func sqliteConfig(path string, pragmas map[string]string) *config.SQL {
	return &config.SQL{PluginName: sqliteplugin.PluginName, DatabaseName: sqlitedb.EscapePath(path), ConnectAttributes: pragmas}
}

func (s *Server) sqliteStore(path string, untuned bool) (*config.SQL, error) {
	store := sqliteConfig(path, map[string]string{"journal_mode": "wal", "synchronous": "full"})
	_, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		err = createSQLite(path, untuned)
	}
	if err == nil && !untuned {
		err = s.keepStatements(store, path)
	}
	if err != nil {
		return nil, fmt.Errorf("preparing %s: %w", path, err)
	}
	return store, nil
}

// keepStatements gives Temporal a connection that keeps its prepared statements. Its plugin takes no
// driver but shares one pool among all who open the same store, so that pool is opened here first, and swapped.
// If the pool cannot be found, Temporal keeps its own.
func (s *Server) keepStatements(store *config.SQL, path string) error {
	db, err := sql.NewSQLDB(sqlplugin.DbKindUnknown, store, resolver.NewNoopResolver(), s.log, metrics.NoopMetricsHandler)
	if err != nil {
		return err
	}
	shared := sqlitedb.PoolOf(db)
	if shared == nil {
		s.log.log.Warn("this version of Temporal keeps its SQLite pool elsewhere, so it runs slower, without cached statements", "file", path)
		s.stops = append(s.stops, db.Close)
		return nil
	}
	pragmas := []string{"temp_store(memory)"}
	for name, value := range store.ConnectAttributes {
		pragmas = append(pragmas, name+"("+value+")")
	}
	ours := sqlitedb.Open(path, url.Values{"_pragma": pragmas})
	ours.SetMaxOpenConns(1)
	err = shared.Close()
	shared.DB = ours
	s.stops = append(s.stops, ours.Close)
	return err
}

// createSQLite builds the file under another name, so that a crash never leaves half a schema.
func createSQLite(path string, untuned bool) error {
	draft := path + ".new"
	for _, leftover := range []string{path + "-wal", path + "-shm", draft} {
		if err := os.Remove(leftover); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	file, err := os.OpenFile(draft, os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return err
	}
	err = sqlite.SetupSchema(sqliteConfig(draft, map[string]string{"journal_mode": "off", "synchronous": "off"}))
	if err == nil && !untuned {
		db := sqlitedb.Open(draft, url.Values{"_pragma": {"journal_mode(off)", "synchronous(off)"}})
		err = errors.Join(trimSQLiteVisibility(db), db.Close())
	}
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(draft, path)
}
