// Package alerts tests the e-mail alerts of the built binary, against a real SMTP server.
package alerts

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

func TestAnAlertOutlastsAnSMTPOutageAndAKill(t *testing.T) {
	t.Parallel()
	smtp := testkit.NewMailpit(t)
	smtp.Stop()
	server := testkit.Serve(t, "--disable-on-gone", "--smtp-url", "smtp://"+smtp.Address(), "--smtp-from", "Acme <webhooks@example.com>")
	id, org := server.NewOrg(`"alert_emails":["ops@example.com"]`)
	endpoint := org.Register(testkit.NewReceiver(t, http.StatusGone).URL)
	server.Publish(`{}`, `"org_id":"`+id+`"`)

	server.AwaitOutput("sending alert mail failed")
	server.Get("/healthz")
	metrics := server.Get("/metrics").Body
	assert.Regexp(t, `postrider_loop_failures_total\{loop="alert_mail"\} [1-9]`, metrics)
	assert.Regexp(t, `\npostrider_alert_mail_waiting_seconds (0\.|[1-9])`, metrics)

	server.Kill()
	smtp.Up()
	server.Up()
	mail := smtp.Await(1)[0]
	assert.Equal(t, "ops@example.com", mail.To)
	assert.Equal(t, "A webhook endpoint was disabled", mail.Subject)
	assert.Contains(t, mail.Text, server.URL+"/portal/orgs/"+id+"/endpoints/"+endpoint.ID+"/recover?since=")
}

func TestWrongSettingsFailTheStartWithoutShowingThePassword(t *testing.T) {
	t.Parallel()
	unused := testkit.FreeAddress(t)
	right := "--smtp-url=smtp://user:hunter2@" + unused
	const from = "--smtp-from=webhooks@example.com"
	for want, args := range map[string][]string{
		"--smtp-url (POSTRIDER_SMTP_URL): must be a URL": {"serve", "--smtp-url=smtp://user:hunter2%@" + unused, from},
		"--smtp-url needs --smtp-from":                   {"serve", right},
		"must be one address":                            {"serve", right, "--smtp-from=Acme"},
		"--smtp-url needs --public-url":                  {"worker", right, from, "--database-url=postgres://" + unused, "--temporal-address=" + unused},
	} {
		server := testkit.NewServer(t, args[0], args[1:]...)
		require.NotZero(t, server.Run())
		assert.Contains(t, server.Output(), want)
		assert.NotContains(t, server.Output(), "hunter2")
	}
}
