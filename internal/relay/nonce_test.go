package relay_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/ingest"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/outbox"
)

const constantNonce = "6F1C2A9E-0B7D-4C55-9A31-5D2E8F40C7B1"

func TestABadNonceFailsTheInsertOrElseIsRefused(t *testing.T) {
	onBothDialects(t, func(t *testing.T, f *fixture) {
		const check = "postrider_outbox_leave_nonce_to_its_default"
		nonces := []string{"00000000-0000-0000-0000-000000000000"}
		if f.Dialect == outbox.MySQL {
			nonces = append(nonces, "abc", "", "6f1c2a9e0b7d4c559a315d2e8f40c7b1", "a b?")
		}
		for _, nonce := range nonces {
			_, err := f.DB.Exec("INSERT INTO postrider_outbox (org_id, event_type, data, nonce) VALUES ('o', 't', '{}', '" + nonce + "')")
			require.ErrorContains(t, err, check, nonce)
		}

		f.Exec("ALTER TABLE postrider_outbox DROP CONSTRAINT " + check)
		var want []int
		for i, nonce := range nonces {
			f.insertWith("nonce", "'"+nonce+"'")
			f.Commit(numbered(i + 1))
			want = append(want, i+1)
		}
		f.start()
		f.AwaitDrained()
		require.Equal(t, want, f.stored())
		require.Equal(t, len(nonces), f.Count("error LIKE 'nonce: must be a UUID%'"))
	})
}

func TestRowsOfARecreatedTableAreNewEventsEvenWithOneNonce(t *testing.T) {
	onBothDialects(t, func(t *testing.T, f *fixture) {
		f.insertWith("nonce", "'"+constantNonce+"'")
		thaw := f.startFrozen()
		f.CreateTable(false)
		f.insertWith("nonce", "'"+constantNonce+"'")
		thaw()
		f.AwaitDrained()
		require.Len(t, f.stored(), 2)
	})
}

func TestARowWithAnEarlierRowsIdentityIsRefusedInTermsOfItsNonce(t *testing.T) {
	onBothDialects(t, func(t *testing.T, f *fixture) {
		for n := range 2 {
			f.CreateTable(false)
			f.Exec(fmt.Sprintf(`INSERT INTO postrider_outbox (org_id, event_type, data, nonce, created_at)
				VALUES ('%s', '%s', '{"n":%d}', '%s', '2026-01-05 08:00:00')`, org, testkit.EventType, n, constantNonce))
			r := f.start()
			f.AwaitDrained()
			r.Stop()
		}
		require.Contains(t, f.errorOf(1), "nonce: was published before")

		f.Exec("UPDATE postrider_outbox SET nonce = DEFAULT, error = NULL")
		f.start()
		f.AwaitDrained()
		require.Equal(t, []int{0, 1}, f.stored())
	})
}

func TestARowsKeyIsTheSameOnEveryDatabaseAndInEveryZone(t *testing.T) {
	onBothDialects(t, func(t *testing.T, f *fixture) {
		const nonce = "6f1c2a9e-0b7d-4c55-9a31-5d2e8f40c7b1"
		createdAt := "2026-01-05 08:00:00.00012"
		if f.Dialect == outbox.Postgres {
			createdAt = "2026-01-05 09:00:00.00012+01"
			f.Exec("ALTER USER " + f.User + " SET timezone = 'Asia/Tokyo'")
		}
		f.insertWith("nonce", "'"+nonce+"'")
		f.Exec("UPDATE postrider_outbox SET created_at = '" + createdAt + "'")
		r := f.startWith(ingesterFunc(func(_ context.Context, request ingest.Request) ([]ingest.Receipt, error) {
			assert.Equal(t, "outbox 1 2026-01-05T08:00:00.000120 "+nonce, request.Events[0].IdempotencyKey)
			return nil, errors.New("not now")
		}))
		testkit.Await(t, "the relay to try the row", r.Failing)
		_, err := r.Status(t.Context())
		require.NoError(t, err, "a failure of Postrider's own is not the outbox's")
	})
}

func TestAByteOrderMarkAndWhiteSpaceAroundDataAreDropped(t *testing.T) {
	onBothDialects(t, func(t *testing.T, f *fixture) {
		f.insertWith("data", "'\ufeff\n {\"n\":1} '")
		f.start()
		f.AwaitDrained()
		require.Equal(t, []int{1}, f.stored())
	})
}
