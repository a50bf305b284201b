package db

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/postrider-dev/postrider/internal/db/postgresdb"
)

const (
	pingTimeout = 5 * time.Second
	// diskReserve is the room that SQLite needs for one large event.
	diskReserve = 1 << 20
	// diskVerdictLife keeps frequent probes from costing much.
	diskVerdictLife = time.Second
)

// Ping returns an error unless the database responds and takes writes.
func (d *DB) Ping(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, pingTimeout)
	defer cancel()
	if !d.OnPostgres() {
		return errors.Join(d.Read(ctx).Exec("SELECT 1").Error, d.disk.check(d.config.SQLiteFile))
	}
	const query = `SELECT current_setting('transaction_read_only')::boolean AS read_only, EXISTS (SELECT FROM pg_stat_activity
		WHERE datname = current_database() AND wait_event = 'SyncRep' AND query_start < now() - interval '3 seconds') AS awaiting_standby`
	var state struct{ ReadOnly, AwaitingStandby bool }
	err := d.Read(ctx).Raw(query).Find(&state).Error
	switch {
	case err != nil:
		return fmt.Errorf("asking whether the database takes writes: %w", err)
	case state.ReadOnly:
		return postgresdb.ErrReadOnly
	case state.AwaitingStandby:
		return ErrNoStandby
	default:
		return nil
	}
}

// ErrNoStandby means that commits hang, although the server itself responds.
var ErrNoStandby = errors.New("commits are waiting for a synchronous standby that does not respond")

// diskProbe finds out whether SQLite's files can grow. A small write to the database
// would not tell, since it often fits into space that the log already has.
type diskProbe struct {
	mu        sync.Mutex
	checkedAt time.Time
	verdict   error
}

func (p *diskProbe) check(database string) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if time.Since(p.checkedAt) >= diskVerdictLife {
		p.verdict = writeScratch(database)
		p.checkedAt = time.Now()
	}
	if p.verdict != nil {
		return fmt.Errorf("the database's disk takes no writes: %w", p.verdict)
	}
	return nil
}

// writeScratch writes a file beside the database, and removes it.
func writeScratch(database string) error {
	file, err := os.OpenFile(database+"-probe", os.O_CREATE|os.O_WRONLY|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(make([]byte, diskReserve))
	return errors.Join(err, file.Close())
}
