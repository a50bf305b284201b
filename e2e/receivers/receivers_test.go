// Package receivers tests the built binary with receivers that need more than a plain POST, and with secrets in their URLs.
package receivers

import (
	"archive/zip"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

const canary = "Zq7Canary9X"

func withSecrets(base string) string {
	return strings.Replace(base, "://", "://me:"+canary+"@", 1) + "/in/" + canary + "?code=" + canary
}

func run(t *testing.T, env []string, args ...string) string {
	t.Helper()
	command := testkit.Command(t, args...)
	command.Env = env
	require.Zero(t, command.Run(), command.Output())
	return command.Output()
}

// signIn returns a caller with the admin's session in the portal.
func signIn(t *testing.T, server *testkit.Server) testkit.API {
	t.Helper()
	client := http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	entry, err := client.PostForm(server.URL+"/portal/sign-in", url.Values{"token": {testkit.AdminToken}})
	require.NoError(t, err)
	require.NoError(t, entry.Body.Close())
	cookie := entry.Cookies()[0]
	return server.As("").With("Cookie", cookie.Name+"="+cookie.Value)
}

func TestTheCommandLineAndThePortalTakeAContentTypeAndMaskTheURL(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t, "--retry-schedule=1h", "--log-level=debug")
	receiver := testkit.NewReceiver(t, 500)
	env := []string{"POSTRIDER_URL=" + server.URL, "POSTRIDER_TOKEN=" + testkit.AdminToken}
	endpoint := server.Register(withSecrets(receiver.URL))
	run(t, env, "endpoints", "update", endpoint.ID, "--header", "content-type: text/x-first")
	delivery := server.Publish(`{}`)
	server.AwaitStatus(delivery, "failed")
	require.Equal(t, []string{"text/x-first"}, receiver.Requests()[0].Header.Values("Content-Type"))

	portal := signIn(t, server)
	home := portal.Get("/portal").Body
	base := regexp.MustCompile(`/portal/orgs/[\w-]+`).FindString(home)
	require.Contains(t, portal.Get(base+"/endpoints/"+endpoint.ID).Body, canary)
	for _, page := range []string{base + "/admin/failing", base + "/endpoints", base + "/deliveries/" + delivery} {
		body := portal.Get(page).Body
		require.Contains(t, body, "/in/********", page)
		require.NotContains(t, body, canary, page)
	}
	require.NotContains(t, portal.Get(base+"/deliveries").Body, canary)
	require.NotContains(t, run(t, env, "endpoints", "list"), canary)
	require.NotContains(t, server.Output(), canary)

	form := url.Values{
		"form_token": {regexp.MustCompile(`name="form_token" value="(\w+)"`).FindStringSubmatch(home)[1]},
		"url":        {receiver.URL}, "enabled": {"on"}, "headers": {"Content-Type: text/x-second; v=1"},
	}
	portal.With("Content-Type", "application/x-www-form-urlencoded").Post(base+"/endpoints/"+endpoint.ID+"/edit", form.Encode()).Is(200)
	server.Publish(`{}`)
	require.Equal(t, []string{"text/x-second; v=1"}, receiver.Await(2)[1].Header.Values("Content-Type"))
}

func TestAnOperatorsScheduleIsExactUnlessJitterIsAskedFor(t *testing.T) {
	t.Parallel()
	for name, args := range map[string][]string{"exact": nil, "jitter": {"--retry-jitter=0.1"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := testkit.Serve(t, append(args, "--profile=standard", "--retry-schedule=1h")...)
			endpoint := server.Register(testkit.NewReceiver(t, 500).URL)
			added := map[time.Duration]bool{}
			for range 4 {
				delivery := server.Post("webhooks/"+endpoint.ID+"/test", "").Text("delivery_id")
				record := server.AwaitStatus(delivery, "failed")
				took := time.Duration(record.Get("attempts.0.duration_ms").Int()) * time.Millisecond
				wait := record.Get("next_attempt_at").Time().Sub(record.Get("attempts.0.attempted_at").Time()) - took
				require.GreaterOrEqual(t, wait, time.Hour)
				require.LessOrEqual(t, wait, 66*time.Minute)
				added[wait-time.Hour] = true
			}
			require.Equal(t, name == "exact", len(added) == 1 && added[0], added)
		})
	}
}

func TestAnUpgradedDatabaseGetsItsURLsEncrypted(t *testing.T) {
	t.Parallel()
	env := []string{"POSTRIDER_ENCRYPTION_KEY=" + testkit.EncryptionKey}
	unpack := func(name string) string {
		stored, err := zip.OpenReader("../testdata/format-1-" + name + ".zip")
		require.NoError(t, err)
		defer stored.Close()
		dir := t.TempDir()
		require.NoError(t, os.CopyFS(dir, stored))
		return dir
	}
	// state counts the URLs in the clear, and the marks that there may be some.
	state := func(database string) string {
		counts, err := testkit.Query[string](database,
			"SELECT (SELECT count(*) FROM endpoints WHERE url <> '') || ' ' || (SELECT count(*) FROM settings WHERE name LIKE 'clear%')")
		require.NoError(t, err)
		return counts
	}

	upgraded := testkit.Database(t)
	dump := filepath.Join(unpack("postgres"), "postgres.sql")
	out, err := exec.Command(testkit.PostgresProgram(t, "psql"), "--quiet", "--set=ON_ERROR_STOP=1", "--file", dump, upgraded).CombinedOutput()
	require.NoError(t, err, "%s", out)
	run(t, env, "migrate", "--database-url", upgraded)
	require.Equal(t, "2 2", state(upgraded), "the previous release may still be running")
	require.Contains(t, run(t, env, "keys", "reseal", "--database-url", upgraded), "anew: 2.")
	require.Equal(t, "0 0", state(upgraded))

	moved := testkit.Database(t)
	run(t, env, "move", "--data-dir", unpack("sqlite"), "--database-url", moved)
	require.Equal(t, "0 0", state(moved))
	server := testkit.NewServer(t, "api", "--database-url", moved, "--temporal-address", testkit.FreeAddress(t))
	server.Start()
	server.AwaitOutput("started")
	org, err := testkit.Query[string](moved, "SELECT org_id::text FROM endpoints LIMIT 1")
	require.NoError(t, err)
	require.Contains(t, server.With("X-Org-Id", org).Get("webhooks").Text("data.#.url"), "http://127.0.0.1:1/")
}
