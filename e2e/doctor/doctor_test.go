// Package doctor tests `postrider doctor` against real installations.
package doctor

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/keyring"
	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

// run runs the doctor with a server's environment and folder, and returns its exit code and output.
func run(t *testing.T, server *testkit.Server, args ...string) (int, string) {
	doctor := testkit.Command(t, append([]string{"doctor"}, args...)...)
	doctor.Env = server.Env
	doctor.Dir = server.Dir
	code := doctor.Run()
	return code, doctor.Output()
}

func awaitHealthy(t *testing.T, server *testkit.Server, args ...string) (output string) {
	testkit.Await(t, "the doctor to find no fault", func() bool {
		var code int
		code, output = run(t, server, args...)
		return code == 0
	})
	return output
}

func TestTheDoctorFindsAServerByItsOwnSettings(t *testing.T) {
	t.Parallel()
	server := testkit.NewServer(t, "serve")
	server.Env = nil // so that the key is in the data directory
	settings := server.Args[1:]
	code, output := run(t, server, settings...)
	require.Equal(t, 1, code)
	require.Contains(t, output, "no server has used this database yet")
	require.NoDirExists(t, server.DataDir, "it makes nothing")

	server.Up()
	require.Contains(t, awaitHealthy(t, server, settings...), "Faults: 0. Warnings: 0.")

	server.Stop()
	code, output = run(t, server, settings...)
	require.Equal(t, 1, code)
	require.Regexp(t, "fault +temporal +no embedded Temporal responds at "+server.Temporal+"\n +Fix: start `postrider serve`", output)
}

func TestTheDoctorChecksEveryPartOfACluster(t *testing.T) {
	t.Parallel()
	pooler := testkit.NewPgBouncer(t, testkit.Database(t), testkit.TransactionPooling)
	settings := []string{"--database-url", pooler.URL, "--temporal-address", testkit.NewTemporal(t).Address(), "--retry-schedule=1m"}
	worker := testkit.NewServer(t, "worker", settings...).Up()
	with := func(more ...string) []string { return slices.Concat(settings, more) }

	findings := gjson.Parse(awaitHealthy(t, worker, with("--json")...))
	for _, check := range []string{"database", "pooler", "keys", "clock", "temporal", "namespace", "attributes", "task queue", "overdue work"} {
		require.True(t, findings.Get(`#(check=="`+check+`")`).Exists(), "%s in %s", check, findings)
	}
	require.Contains(t, findings.Get(`#(check=="pooler").message`).String(), "transaction")

	for setting, want := range map[string]string{
		"--temporal-task-queue=typo": `fault +task queue .*typo\n +Fix: `,
		"--database-schema=typo":     `fault +database +no server has used.*\n +Fix: check --database-url`,
		"--temporal-address=":        `fault +pooler .*transaction mode.*\n +Fix: `,
		"--database-url=jdbc:postgresql://db/postrider?password=hunter2":                `fault +database .*begins with jdbc:postgresql://\n +Fix: `,
		"--temporal-namespace=typo":                                                     `fault +namespace .*typo.*\n +Fix: `,
		"--encryption-key=" + keyring.NewKey():                                          `fault +keys .*\n +Fix: `,
		"--database-url=postgres://postrider:hunter2@" + testkit.FreeAddress(t) + "/db": `fault +database .*\n +Fix: `,
	} {
		code, output := run(t, worker, with(setting, "--temporal-listen", testkit.FreeAddress(t))...)
		require.Equal(t, 1, code, output)
		require.Regexp(t, want, output)
		require.NotContains(t, output, "hunter2")
	}
	code, output := run(t, worker, with("--retry-schedule=6d")...)
	require.Zero(t, code, output)
	require.Regexp(t, `warning +namespace .*retention`, output)
}
