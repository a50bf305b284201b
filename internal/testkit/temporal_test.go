package testkit

import (
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestAStockTemporalCanBeFrozenAndKeepsItsStoreWhenKilled(t *testing.T) {
	t.Parallel()
	temporal := NewTemporal(t, "--namespace=payments")
	require.Greater(t, temporal.PeakMB(), 10.0)

	// A gRPC server speaks first.
	temporal.Freeze()
	Await(t, "the server to fall silent", func() bool {
		return os.IsTimeout(receive(t, dial(t, NewRelay(t, temporal.Address())), 200*time.Millisecond))
	})
	temporal.Thaw()
	require.NoError(t, receive(t, dial(t, NewRelay(t, temporal.Address())), patience))

	temporal.Kill()
	temporal.Args = slices.DeleteFunc(temporal.Args, func(arg string) bool { return arg == "--namespace=payments" })
	temporal.Up()
	describe := otherCommand(t, temporal.program, "operator", "namespace", "describe", "--namespace=payments",
		"--address", temporal.Address(), "--disable-config-env", "--disable-config-file")
	require.Zero(t, describe.Run())
}
