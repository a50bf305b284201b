package doctor

import (
	"context"
	"fmt"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/diagnosis"
	"github.com/postrider-dev/postrider/internal/source"
	"github.com/postrider-dev/postrider/internal/store"
)

// checkBadMessages says nothing if there are none, or if the database is yet to be migrated.
func checkBadMessages(ctx context.Context, database *db.DB) []diagnosis.Finding {
	if !database.Read(ctx).Migrator().HasTable("bad_messages") {
		return nil
	}
	count, err := store.CountBadMessages(database.Read(ctx))
	if err != nil {
		return []diagnosis.Finding{skipped(source.Check, err)}
	}
	if count == 0 {
		return nil
	}
	message := fmt.Sprintf("brokers' messages that could not be published: %d", count)
	if count == store.MaxBadMessageCount {
		message += " or more"
	}
	return []diagnosis.Finding{{
		Check: source.Check, Severity: diagnosis.Fault, Message: message,
		Fix: "`postrider bad-messages list` says why; fix the cause and retry each, or discard it",
	}}
}
