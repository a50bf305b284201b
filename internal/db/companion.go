package db

import (
	"context"
	"errors"
	"sync/atomic"

	"gorm.io/gorm"
)

type companionKey struct{}

// companion is a write that must commit together with one that other code makes.
type companion struct {
	write func(tx *gorm.DB) error
	// began is set by any transaction, changedRows by the current one, and committed once write has been.
	began, changedRows, committed atomic.Bool
}

// Accompany runs work, and adds write to the end of the first transaction of work that changes a row. So write
// commits if and only if that change does, and not at all if work changes nothing. Like any part of a transaction,
// it may run twice. Accompany reports whether work began a transaction.
func Accompany(ctx context.Context, work func(context.Context) error, write func(tx *gorm.DB) error) (began bool, err error) {
	c := &companion{write: write}
	err = work(context.WithValue(ctx, companionKey{}, c))
	return c.began.Load(), err
}

// accompanied has transact run fn, followed by the context's companion if that is still to be written.
func accompanied(ctx context.Context, fn func(tx *gorm.DB) error, transact func(fn func(tx *gorm.DB) error) error) error {
	c, found := ctx.Value(companionKey{}).(*companion)
	if !found || c.committed.Load() {
		return transact(fn)
	}
	c.began.Store(true)
	err := transact(func(tx *gorm.DB) error {
		c.changedRows.Store(false)
		if err := fn(tx); err != nil {
			return err
		}
		if !c.changedRows.Load() {
			return nil
		}
		return c.write(tx)
	})
	c.committed.Store(err == nil && c.changedRows.Load())
	return err
}

// watchChanges has every statement that changes rows tell its context's companion.
func watchChanges(orm *gorm.DB) error {
	const name = "postrider:companion"
	callbacks := orm.Callback()
	return errors.Join(
		callbacks.Create().After("gorm:create").Register(name, noteChangedRows),
		callbacks.Update().After("gorm:update").Register(name, noteChangedRows),
		callbacks.Delete().After("gorm:delete").Register(name, noteChangedRows),
		callbacks.Raw().After("gorm:raw").Register(name, noteChangedRows),
	)
}

func noteChangedRows(statement *gorm.DB) {
	c, found := statement.Statement.Context.Value(companionKey{}).(*companion)
	if !found {
		return
	}
	// A pipeline has only buffered the statement, so it is taken to change something.
	_, pipelined := statement.Statement.ConnPool.(*pipeline)
	if pipelined || statement.RowsAffected > 0 {
		c.changedRows.Store(true)
	}
}
