package store_test

import (
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/keyring"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestMain(m *testing.M) {
	testkit.Seeded(40)
	testkit.Main(m)
}

func TestKeysAreCheckedAndCanBeRotated(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		newKey := keyring.NewKey()
		_, err := r.OpenWithKeys(newKey)
		require.ErrorContains(t, err, "POSTRIDER_ENCRYPTION_KEY is the wrong key", "even with no endpoint yet")

		endpoint := r.Register(rig.Nowhere, `"headers":{"X-Key":"v"}`)
		both, err := r.OpenWithKeys(newKey, testkit.EncryptionKey)
		require.NoError(t, err)
		changed, err := both.Store.Reseal(t.Context())
		require.NoError(t, err)
		require.Equal(t, 1, changed)

		_, err = r.OpenWithKeys(testkit.EncryptionKey)
		require.Error(t, err)
		rotated, err := r.OpenWithKeys(newKey)
		require.NoError(t, err)
		stored, err := rotated.Store.Endpoint(t.Context(), store.Scope{OrgID: r.Service.DefaultOrg()}, uuid.MustParse(endpoint.ID))
		require.NoError(t, err)
		require.Equal(t, models.Credentials{Secrets: []models.Secret{{Value: endpoint.Secret}}, Headers: map[string]string{"X-Key": "v"}}, stored.Credentials)
	})
}

func TestAWrongKeyDoesNotLockOutTheRightOne(t *testing.T) {
	rig.OnBothDatabases(t, rig.Options{}, func(t *testing.T, r *rig.Rig) {
		r.Register(rig.Nowhere)
		// As after a move to Postgres that was given no key.
		require.NoError(t, r.DB.Write(t.Context(), func(tx *gorm.DB) error { return tx.Exec("DELETE FROM settings").Error }))
		_, err := r.OpenWithKeys(keyring.NewKey())
		require.ErrorContains(t, err, "wrong key")
		_, err = r.OpenWithKeys(testkit.EncryptionKey)
		require.NoError(t, err)
	})
}
