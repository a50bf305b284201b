package db_test

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
)

func appendToName(letter string) func(tx *gorm.DB) error {
	return func(tx *gorm.DB) error { return tx.Exec("UPDATE organizations SET name = name || ?", letter).Error }
}

func TestACompanionCommitsOnceWithTheFirstTransactionThatChangesARow(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		pipelined := func(ctx context.Context, fn func(tx *gorm.DB) error) error {
			return r.DB.WritePipelined(ctx, db.Durable, fn)
		}
		refused := errors.New("refused")
		want := "Default"
		for _, write := range []func(context.Context, func(tx *gorm.DB) error) error{r.DB.Write, r.DB.WriteAsync, pipelined} {
			work := func(ctx context.Context) error {
				require.NoError(t, r.DB.Write(ctx, func(tx *gorm.DB) error { return tx.Exec("DELETE FROM tokens").Error }))
				require.ErrorIs(t, write(ctx, func(tx *gorm.DB) error { return errors.Join(appendToName("x")(tx), refused) }), refused)
				require.NoError(t, write(ctx, appendToName("1")))
				return write(ctx, appendToName("2"))
			}
			began, err := db.Accompany(t.Context(), work, appendToName("c"))
			require.NoError(t, err)
			require.True(t, began)
			want += "1c2"
			require.Equal(t, want, r.Get("org").Text("name"))
		}
	})
}
