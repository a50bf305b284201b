package e2e

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/datadir"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestTheFlagEncryptsNewPayloadsAndResealTheOldOnes(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t)
	server.Publish(`{"card":"first"}`)
	server.Stop()
	server.Args = append(server.Args, "--encrypt-payloads")
	server.Up().Publish(`{"card":"second"}`)
	server.Stop()

	database, err := db.Open(t.Context(), db.Config{SQLiteFile: datadir.Dir(server.DataDir).Path(datadir.Database)})
	require.NoError(t, err)
	defer database.Close()
	inTheClear := func() (data []string) {
		require.NoError(t, database.Read(t.Context()).Table("events").Where("instr(data, CAST('card' AS blob)) > 0").Pluck("data", &data).Error)
		return data
	}
	require.Equal(t, []string{`{"card":"first"}`}, inTheClear())

	reseal := testkit.Command(t, "keys", "reseal", "--data-dir", server.DataDir, "--encrypt-payloads")
	reseal.Env = server.Env
	require.Zero(t, reseal.Run())
	require.Empty(t, inTheClear())
}
