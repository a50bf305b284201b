package faults

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/require"

	postrider "github.com/postrider-dev/postrider/client"
	"github.com/postrider-dev/postrider/internal/db/postgresdb"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/platform"
	"github.com/postrider-dev/postrider/outbox"
)

// startOutboxes makes one outbox that shares the faults of Postrider's Postgres, and one on a MariaDB with faults of its own.
func (c *cluster) startOutboxes() (flags []string) {
	onPostgres := testkit.URLAt(c.t, c.primary.Database(c.t), c.relay.Address()) + "&idle_in_transaction_session_timeout=5000"
	c.mariaDB = testkit.NewMariaDB(c.t)
	c.outboxes = []*platform.Database{platform.OnPostgres(c.t, onPostgres), platform.OnMariaDB(c.t, c.mariaDB)}
	for _, database := range c.outboxes {
		database.Exec("CREATE TABLE payments (number integer PRIMARY KEY)")
		database.DB.SetMaxIdleConns(0) // so that no transaction gets a connection that a fault has silenced
		flags = append(flags, "--outbox-url", database.URL)
	}
	return flags
}

// killMariaDB also requires that the workers say that they are not ready, and do not ask to be restarted.
func (c *cluster) killMariaDB() (end func()) {
	c.mariaDB.Kill()
	return func() {
		for _, worker := range c.workers {
			testkit.Await(c.t, worker.name+" to miss its outbox", func() bool { return !answersOK(worker.API, "/readyz") })
			require.True(c.t, answersOK(worker.API, "/healthz"))
		}
		c.mariaDB.Start(c.t)
	}
}

// writer publishes as a platform with an outbox does: in the transaction that records a payment.
type writer struct {
	*platform.Database
	ledger *ledger
}

// publish returns when the events are committed, or ctx has ended. It first rolls back a row that must never arrive.
func (w writer) publish(ctx context.Context, events []event) {
	never := events[0]
	never.number = 0
	_ = w.transact(ctx, []event{never}, (*sql.Tx).Rollback) // a failure rolls it back too
	for ; ctx.Err() == nil; pause(ctx, 100*time.Millisecond) {
		if err := w.transact(ctx, events, (*sql.Tx).Commit); err == nil || isCommittedAlready(err) {
			w.ledger.accept(numbersOf(events))
			return
		}
	}
}

func (w writer) transact(ctx context.Context, events []event, end func(*sql.Tx) error) error {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel() // this rolls back a transaction that has not ended
	tx, err := w.DB.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	if _, err := tx.ExecContext(ctx, fmt.Sprintf("INSERT INTO payments VALUES (%d)", events[0].number)); err != nil {
		return err
	}
	for _, e := range events {
		row := postrider.Event{OrgRef: postrider.Ref(e.endpoint.org), Type: e.endpoint.eventType, OrderingKey: e.orderingKey, Data: []byte(e.data())}
		if err := outbox.Insert(ctx, tx, w.Dialect, row); err != nil {
			return err
		}
	}
	return end(tx)
}

// isCommittedAlready recognizes the payment of an earlier try, whose commit succeeded although its response was lost.
func isCommittedAlready(err error) bool {
	return postgresdb.HasCode(err, "23505") || errors.Is(err, &mysql.MySQLError{Number: 1062})
}

// probeOutboxes commits a row to each outbox. The result reports whether all have arrived.
func (l *load) probeOutboxes() (arrived func() bool) {
	var numbers []int
	for _, w := range l.writers {
		probe := event{number: l.ledger.add(0, 0), endpoint: &l.endpoints[0]}
		numbers = append(numbers, probe.number)
		l.running.Go(func() { w.publish(l.ctx, []event{probe}) })
	}
	return func() bool { return l.ledger.haveArrived(numbers) }
}

// checkOutboxes requires that no row is left, waiting or refused.
func (c *cluster) checkOutboxes(t *testing.T) {
	for _, database := range c.outboxes {
		database.AwaitDrained()
		require.Zero(t, database.Count("true"), "refused rows in the outbox on %s", database.Dialect)
	}
}
