package docs

import (
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func codeBlocks(t *testing.T, page, language string) []string {
	t.Helper()
	blocks := captured("(?ms)^```"+language+"\n(.*?)^```", read(t, page))
	require.NotEmpty(t, blocks, "%s has no %s", page, language)
	return blocks
}

// interpreterWith returns the first of some programs that can run a script which loads a driver.
func interpreterWith(t *testing.T, driver, flag, script string, programs ...string) []string {
	t.Helper()
	for _, program := range programs {
		if exec.CommandContext(t.Context(), program, flag, script).Run() == nil {
			return []string{program, flag}
		}
	}
	testkit.Missing(t, driver)
	return nil
}

func TestTheOutboxPagePublishesFromEachLanguage(t *testing.T) {
	t.Parallel()
	const page, password = "docs/outbox.md", "the-relays-password"
	statements := codeBlocks(t, page, "sql")
	require.Equal(t, statements[:1], codeBlocks(t, "README.md", "sql"))
	shop := testkit.NewPostgres(t, testkit.WithSetting("fsync", "off"), testkit.WithPassword("owner")).Database(t)
	require.NoError(t, testkit.Exec(shop, "CREATE TABLE invoices (id text, status text); CREATE USER postrider PASSWORD '"+password+"'"))
	outboxURL, err := url.Parse(shop)
	require.NoError(t, err)
	outboxURL.User = url.UserPassword("postrider", password)

	server := testkit.NewServer(t, "serve", "--profile", "standard", "--unknown-event-types", "deliver")
	server.Env = append(server.Env, "POSTRIDER_OUTBOX_URL="+outboxURL.String())
	require.Equal(t, 1, server.Run())
	require.Contains(t, server.Output(), "run the SQL of `postrider outbox schema --dialect postgres`")
	shell := newTerminal(t)
	schema := shell.shell(strings.Replace(codeBlocks(t, page, "sh")[0], "postrider", testkit.Binary(t), 1) + "cat outbox.sql")
	require.NoError(t, testkit.Exec(shop, schema))
	require.NoError(t, testkit.Exec(shop, statements[1]))
	server.Up()
	doctor := func() string {
		command := testkit.Command(t, "doctor", "--profile", "standard", "--data-dir", server.DataDir, "--temporal-listen", server.Temporal)
		command.Env = server.Env
		command.Run()
		require.NotContains(t, command.Output(), password)
		return command.Output()
	}

	// The organization does not exist yet.
	require.NoError(t, testkit.Exec(shop, statements[0]))
	testkit.Await(t, "the row to be refused", func() bool { return server.Metric("postrider_outbox_refused_rows") == 1 })
	require.Regexp(t, `fault +outbox .*refused rows: 1.*org_id: names no organization`, doctor())
	_, owner := server.NewOrg(`"external_id":"cus_8841"`)
	receiver := testkit.NewReceiver(t, http.StatusOK)
	owner.Register(receiver.URL)
	require.NoError(t, testkit.Exec(shop, statements[2]))
	require.Equal(t, `{"id":"inv_77"}`, gjson.GetBytes(receiver.Await(1)[0].Body, "data").Raw)
	require.Regexp(t, `ok +outbox`, doctor())

	example := func(t *testing.T, interpreter []string, language, invoice string) {
		before := len(receiver.Requests())
		command := exec.CommandContext(t.Context(), interpreter[0], interpreter[1], codeBlocks(t, page, language)[0])
		command.Env = append(os.Environ(), "DATABASE_URL="+shop)
		out, err := command.CombinedOutput()
		require.NoError(t, err, "%s", out)
		require.Equal(t, invoice, gjson.GetBytes(receiver.Await(before + 1)[before].Body, "data.id").String())
	}
	t.Run("node", func(t *testing.T) {
		example(t, interpreterWith(t, "Node's pg (on NODE_PATH)", "-e", `require("pg")`, "node"), "js", "inv_78")
	})
	t.Run("python", func(t *testing.T) {
		// Debian's package is for Debian's Python, which may not be the first on PATH.
		example(t, interpreterWith(t, "Python's psycopg", "-c", "import psycopg", "python3", "/usr/bin/python3"), "python", "inv_79")
	})
	require.NotContains(t, server.Output()+server.Get("/metrics").Body, password)
}
