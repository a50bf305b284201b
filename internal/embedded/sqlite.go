package embedded

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"go.temporal.io/server/common/config"
	sqliteplugin "go.temporal.io/server/common/persistence/sql/sqlplugin/sqlite"
	"go.temporal.io/server/schema/sqlite"

	"github.com/postrider-dev/postrider/internal/sqlitedb"
)

// prepareSQLite gives visibility a file of its own, so that its writes do not queue with those of workflows.
func (s *Server) prepareSQLite(_ context.Context, c Config) (executions, visibility *config.SQL, err error) {
	if executions, err = s.sqliteStore(filepath.Join(c.Dir, "temporal.db")); err != nil {
		return nil, nil, err
	}
	if visibility, err = s.sqliteStore(filepath.Join(c.Dir, "temporal-visibility.db")); err != nil {
		return nil, nil, err
	}
	return executions, visibility, nil
}

func sqliteConfig(path string, pragmas map[string]string) *config.SQL {
	return &config.SQL{PluginName: sqliteplugin.PluginName, DatabaseName: sqlitedb.EscapePath(path), ConnectAttributes: pragmas}
}

func (s *Server) sqliteStore(path string) (*config.SQL, error) {
	_, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		err = createSQLite(path)
	}
	if err != nil {
		return nil, fmt.Errorf("preparing %s: %w", path, err)
	}
	return sqliteConfig(path, map[string]string{"journal_mode": "wal", "synchronous": "full"}), nil
}

// createSQLite builds the file under another name, so that a crash never leaves half a schema.
func createSQLite(path string) error {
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
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(draft, path)
}
