package cli

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestFollowGoesOnFromItsCursorFile(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t)
	sh := shellFor(t, server.API)
	file := filepath.Join(t.TempDir(), "cursor")
	server.Publish(`{"n":1}`, `"event_id":"evt_1"`)
	require.JSONEq(t, `{"n":1}`, sh.json("events", "follow", "--once", "--cursor-file", file).Get("data").Raw)

	follow := sh.start("Following the feed", "events", "follow", "--cursor-file", file, "--event-type", testkit.EventType, "--event-type", "other.*")
	server.Publish(`{"n":2}`, `"event_id":"evt_2"`)
	follow.AwaitOutput("evt_2  " + testkit.EventType)
	require.NotContains(t, follow.Output(), "evt_1")

	_, cursor, found := strings.Cut(sh.ok("events", "follow", "--once"), "add --cursor=")
	require.True(t, found)
	require.NotContains(t, sh.ok("events", "follow", "--once", "--cursor="+strings.TrimSpace(cursor)), "evt_")
	sh.fails("is not a next_cursor", "events", "follow", "--cursor", "nonsense")
	sh.fails("writing --cursor-file", "events", "follow", "--cursor-file", filepath.Join(file+"-missing", "cursor"))
}
