package cli

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func fileOf(t *testing.T, lines ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "events.jsonl")
	require.NoError(t, os.WriteFile(path, []byte(strings.Join(lines, "\n")), 0o600))
	return path
}

// numbered returns events of which each is there twice.
func numbered(n int) []string {
	lines := make([]string, n)
	for i := range lines {
		lines[i] = testkit.Event(fmt.Sprintf(`{"n":%d}`, i/2))
	}
	return lines
}

func TestPublishingAFileStoresEachEventOnce(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t)
	// Each subtest has an organization of its own.
	setUp := func(t *testing.T) (shell, func() int) {
		api := server.In(t)
		org, owner := api.NewOrg()
		sh := shellFor(t, api)
		sh.env = append(sh.env, "POSTRIDER_ORG="+org)
		return sh, func() int { return len(owner.All("events?")) }
	}

	t.Run("stops at the line that the server refuses, and continues once it is fixed", func(t *testing.T) {
		sh, stored := setUp(t)
		lines := slices.Insert(numbered(1300), 1100, "", `{"event_type":"no such type!","data":{}}`)
		sh.fails("events.jsonl: line 1102: event_type: ", "publish", "--file", fileOf(t, lines...))
		require.Equal(t, 1100, stored())

		lines[1101] = `{"event_type":"kyc.typo","data":{}}`
		out := sh.ok("publish", "--file", fileOf(t, lines...))
		require.Contains(t, out, "1301 events accepted, 1 filtered")
		require.Contains(t, out, "kyc.typo on line 1102")
		require.Equal(t, 1300, stored())

		require.EqualValues(t, 1300, sh.json("publish", "--file", fileOf(t, slices.Delete(lines, 1100, 1102)...)).Get("events").Int())
		require.Equal(t, 1300, stored())
	})

	t.Run("sends nothing twice after it is killed before a response", func(t *testing.T) {
		sh, stored := setUp(t)
		file, lossy := fileOf(t, numbered(1200)...), testkit.NewReceiver(t, 200)
		release := lossy.Hang()
		defer release()
		interrupted := sh.command("publish", "--file", file, "--url", lossy.URL)
		interrupted.Start()
		server.In(t).Post("events/batch", string(lossy.Await(1)[0].Body)).Is(http.StatusAccepted)
		interrupted.Kill()
		require.Positive(t, stored())
		sh.ok("publish", "--file", file)
		require.Equal(t, 1200, stored())
	})

	t.Run("recognizes its events in another layout, but not under another key", func(t *testing.T) {
		sh, stored := setUp(t)
		sh.ok("publish", "--file", fileOf(t, numbered(4)...))
		piped := sh.command("publish", "--file", "-")
		piped.Stdin = "[" + strings.ReplaceAll(strings.Join(numbered(6), ","), ":", ": ") + "]"
		require.Zero(t, piped.Run())
		require.Contains(t, piped.Output(), "6 events accepted")
		require.Equal(t, 6, stored())
		sh.ok("publish", "--file", fileOf(t, numbered(4)...), "--key", "tuesday")
		require.Equal(t, 10, stored())
	})

	t.Run("refuses the file's own id with other content", func(t *testing.T) {
		sh, stored := setUp(t)
		const id = `"event_id":"0198c5a2-7b1e-7c3d-9a4f-2e6b8d0c1f35"`
		sh.fails("line 2: event_id: ", "publish", "--file", fileOf(t, testkit.Event(`{"n":1}`, id), testkit.Event(`{"n":2}`, id)))
		require.Equal(t, 1, stored())
	})

	t.Run("splits what is too large for one batch", func(t *testing.T) {
		sh, _ := setUp(t)
		large := testkit.Event(`{"s":"` + strings.Repeat("x", 1<<20-8) + `"}`)
		require.EqualValues(t, 17, sh.json("publish", "--file", fileOf(t, slices.Repeat([]string{large}, 17)...)).Get("events").Int())
	})
}
