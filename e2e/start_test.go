package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/keyring"
	"github.com/postrider-dev/postrider/internal/testkit"
)

// refuses requires that a command fails, and says why in one line that has each of words.
func refuses(t *testing.T, p *testkit.Process, words ...string) {
	t.Helper()
	before := len(p.Output())
	require.Equal(t, 1, p.Run())
	said := strings.TrimSpace(p.Output()[before:])
	require.NotContains(t, said, "\n")
	for _, word := range words {
		require.Contains(t, said, word)
	}
}

func TestTheFirstStartNeedsNothingAndSaysWhatToTry(t *testing.T) {
	t.Parallel()
	server := testkit.NewServer(t, "serve")
	server.Env = nil
	server.Up().AwaitOutput("Try:")
	for _, address := range []string{server.URL, server.Temporal, server.UI} {
		require.Contains(t, server.Output(), address)
	}
	try := exec.Command("sh", "-c", regexp.MustCompile(`curl .*`).FindString(server.Output()))
	try.Dir = server.Dir
	catalog, err := try.Output()
	require.NoError(t, err)
	require.Len(t, gjson.GetBytes(catalog, "data").Array(), 22)

	files, err := filepath.Glob(filepath.Join(server.DataDir, "*"))
	require.NoError(t, err)
	for _, file := range append(files, server.DataDir) {
		info, err := os.Stat(file)
		require.NoError(t, err)
		require.Zero(t, info.Mode().Perm()&0o077, file)
	}

	token, err := os.ReadFile(filepath.Join(server.DataDir, "admin-token"))
	require.NoError(t, err)
	admin := server.As(strings.TrimSpace(string(token)))
	require.NotContains(t, server.Output(), admin.Token)
	admin.Do("DELETE", "event-types/shares.issued", "").Is(204)
	admin.Do("PUT", "event-types/"+testkit.EventType, `{"description":"Ours"}`).Is(200)
	changed := admin.Get("event-types").Body
	server.Stop()
	server.Up()
	require.Equal(t, changed, admin.Get("event-types").Body, "a restart undoes no change to the catalog")
	require.NotContains(t, server.Output(), "level=WARN")
	require.NotContains(t, server.Output(), "level=ERROR")
}

func TestWhatStopsAStartIsOneLine(t *testing.T) {
	t.Parallel()
	first := testkit.Serve(t)
	taken := strings.TrimPrefix(first.URL, "http://")
	for flag, words := range map[string][]string{
		"--listen=" + taken:                   {"--listen", "in use"},
		"--temporal-listen=" + taken:          {"--temporal-listen", "in use"},
		"--ui-listen=" + taken:                {"--ui-listen", "in use"},
		"--data-dir=" + first.DataDir:         {"--data-dir", "another postrider"},
		"--retry-schedule=30s,soon":           {"--retry-schedule", "soon"},
		"--profile=rialot":                    {"--profile", "rialto"},
		"--encryption-key=short":              {"POSTRIDER_ENCRYPTION_KEY", "32 bytes"},
		"--jwks-url=https://127.0.0.1:1/keys": {"--jwt-issuer"},

		"--database-url=postgres://u:hunter2/x@127.0.0.1:1/db": {"--database-url", "percent-encode"},
	} {
		server := testkit.NewServer(t, "serve", flag)
		refuses(t, server.Process, words...)
		require.NotContains(t, server.Output(), "hunter2")
	}
	for _, command := range []string{"api", "worker"} {
		refuses(t, testkit.Command(t, command, "--database-url=postgres://127.0.0.1:1/db", "--temporal-address=127.0.0.1:1"), "POSTRIDER_ENCRYPTION_KEY is required")
	}
}

func TestAKeyIsCheckedAtStartAndCanBeRotated(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t, "--readable-secrets")
	endpoint := server.Register(testkit.NewReceiver(t, 200).URL)
	server.Stop()

	server.Env = server.Env[:1]
	refuses(t, server.Process, "encrypted with the key")
	require.NoFileExists(t, filepath.Join(server.DataDir, "encryption-key"), "no key is invented for it")
	server.Env = append(server.Env, "POSTRIDER_ENCRYPTION_KEY="+keyring.NewKey())
	refuses(t, server.Process, "POSTRIDER_ENCRYPTION_KEY is the wrong key")

	reseal := testkit.Command(t, "keys", "reseal", "--data-dir", server.DataDir)
	reseal.Env = append(slices.Clone(server.Env), "POSTRIDER_DECRYPTION_KEY="+testkit.EncryptionKey)
	require.Zero(t, reseal.Run())
	require.Equal(t, endpoint.Secret, server.Up().Get("webhooks/"+endpoint.ID+"/secret").Text("signing_secret"))
}

func TestPostgresSaysWhatToGrantAndHasOneEmbeddedTemporal(t *testing.T) {
	t.Parallel()
	database := testkit.Database(t)
	require.NoError(t, testkit.Exec(database, `CREATE USER "web hooks"; GRANT ALL ON SCHEMA public TO "web hooks"`))
	limited := strings.Replace(database, "postgres@", "web%20hooks:p%40ss%20word@", 1)
	server := testkit.NewServer(t, "serve", "--database-url", limited)
	refuses(t, server.Process, "GRANT CREATE ON DATABASE")

	require.NoError(t, testkit.Exec(database, regexp.MustCompile(`GRANT .*`).FindString(server.Output())))
	server.Up().Register(testkit.NewReceiver(t, 200).URL)
	server.AwaitStatus(server.Publish(`{}`), "success")
	require.NoDirExists(t, server.DataDir, "with both secrets given, nothing is kept on disk")
	refuses(t, testkit.NewServer(t, "serve", "--database-url", limited).Process, "another process", "--temporal-address")
}

func TestTheDemoRetriesADeliveryAndCleansUp(t *testing.T) {
	t.Parallel()
	demo := testkit.Command(t, "demo", "--listen=127.0.0.1:0", "--temporal-listen=127.0.0.1:0", "--ui-listen=127.0.0.1:0")
	scratch := t.TempDir()
	demo.Env = []string{"TMPDIR=" + scratch, "POSTRIDER_DATABASE_URL=postgres://127.0.0.1:1/not-for-the-demo"}
	demo.Start()
	demo.AwaitOutput("Ctrl-C")
	require.Regexp(t, `flaky .* attempt 1 \(scheduled\)  HTTP 503, signature ok -> failed`, demo.Output())
	require.Regexp(t, `flaky .* attempt 2 \(manual\)  HTTP 200, signature ok -> success`, demo.Output())

	link := regexp.MustCompile(`(http://\S+)(/namespaces/default/workflows/delivery-\S+)`).FindStringSubmatch(demo.Output())
	testkit.NewAPI(t, link[1], "").AwaitField("/api/v1"+link[2], "workflowExecutionInfo.status", "WORKFLOW_EXECUTION_STATUS_COMPLETED")
	demo.Stop()
	left, err := os.ReadDir(scratch)
	require.NoError(t, err)
	require.Empty(t, left)
}

func TestHeadersPastTheLimitAreRefused(t *testing.T) {
	t.Parallel()
	testkit.Serve(t).With("X-Padding", strings.Repeat("x", 40<<10)).Do("GET", "/healthz", "").Is(431)
}
