package mailer_test

import (
	"context"
	"net/mail"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/mailer"
	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

func newMailer(t *testing.T, url string) *mailer.Mailer {
	t.Helper()
	server, err := mailer.ParseURL(url)
	require.NoError(t, err)
	return &mailer.Mailer{Server: server, From: &mail.Address{Name: "Äcme", Address: "webhooks@example.com"}}
}

func message(to string) mailer.Message {
	return mailer.Message{ID: uuid.New(), Date: time.Now(), To: to, Subject: "Hello", Body: "Grüße\n.\nstill the body\n"}
}

func requireServerFailure(t *testing.T, err error, words string) {
	t.Helper()
	require.ErrorContains(t, err, words)
	require.NotErrorIs(t, err, mailer.ErrRefused)
}

func TestAWrongURLIsRefusedWithoutShowingIt(t *testing.T) {
	t.Parallel()
	for url, words := range map[string]string{
		"user:hunter2@host":                     "must be a URL",
		"https://user:hunter2@host":             "must be a URL",
		"smtp://user:hunter2@":                  "must be a URL",
		"smtp://user:hunter2%@host":             "%25",
		"smtp://user:hunter2/x@host":            "%2F",
		"smtp://user:12/hunter2@host":           "no path",
		"smtp://user:12#hunter2@host":           "fragment",
		"smtp://user:12?hunter2@host":           "only the options",
		"smtp://hunter2@host":                   "both a user and a password",
		"smtp://user:hunter2@host:70000":        "port",
		"smtp://user:hunter2@host?tls=maybe":    "required or off",
		"smtp://host?tls=required&tls=off":      "each once",
		"smtps://user:hunter2@host?tls=off":     "always uses TLS",
		"smtp://host?ca=/nowhere/hunter2":       "no such file",
		"smtp://host?tls=off&ca=mailer.go":      "needs TLS",
		"smtp://user:hunter2@host?ca=server.go": "no PEM",
	} {
		_, err := mailer.ParseURL(url)
		require.ErrorContains(t, err, words, url)
		assert.NotContains(t, err.Error(), "hunter2")
	}
}

func TestMailArrivesOverEachKindOfConnection(t *testing.T) {
	t.Parallel()
	cert, key := testkit.SelfSigned(t)
	passwords := filepath.Join(t.TempDir(), "passwords")
	require.NoError(t, os.WriteFile(passwords, []byte("user:p/ss#word\n"), 0o600))
	for name, c := range map[string]struct {
		scheme, options string
		flags           []string
	}{
		"plain":    {"smtp", "", []string{"--smtp-auth-allow-insecure"}},
		"STARTTLS": {"smtp", "?tls=required&ca=" + cert, []string{"--smtp-require-starttls", "--smtp-tls-cert", cert, "--smtp-tls-key", key}},
		"TLS":      {"smtps", "?ca=" + cert, []string{"--smtp-require-tls", "--smtp-tls-cert", cert, "--smtp-tls-key", key}},
	} {
		t.Run(name, func(t *testing.T) {
			server := testkit.NewMailpit(t, append(c.flags, "--smtp-auth-file", passwords)...)
			sent := message("ops@example.com")
			err := newMailer(t, c.scheme+"://user:hunter2@"+server.Address()+c.options).Send(t.Context(), sent)
			requireServerFailure(t, err, "535")
			require.NotContains(t, err.Error(), "hunter2")

			right := newMailer(t, c.scheme+"://user:p%2Fss%23word@"+server.Address()+c.options)
			require.NoError(t, right.Check(t.Context()))
			require.NoError(t, right.Send(t.Context(), sent))
			mails := server.Mails()
			require.Len(t, mails, 1)
			assert.Equal(t, sent.To, mails[0].To)
			assert.Equal(t, sent.Body, mails[0].Text)
			assert.Contains(t, mails[0].Raw, "<"+sent.ID.String()+"@example.com>")
		})
	}
}

func TestNothingIsSentWhereTLSFails(t *testing.T) {
	t.Parallel()
	plain := testkit.NewMailpit(t)
	err := newMailer(t, "smtp://"+plain.Address()+"?tls=required").Send(t.Context(), message("ops@example.com"))
	requireServerFailure(t, err, "does not support STARTTLS")
	assert.Empty(t, plain.Mails())

	cert, key := testkit.SelfSigned(t)
	untrusted := testkit.NewMailpit(t, "--smtp-tls-cert", cert, "--smtp-tls-key", key)
	err = newMailer(t, "smtp://"+untrusted.Address()+"?tls=required").Send(t.Context(), message("ops@example.com"))
	requireServerFailure(t, err, "certificate")
	assert.Empty(t, untrusted.Mails())
}

func TestARefusedRecipientIsToldFromAFailingServer(t *testing.T) {
	t.Parallel()
	server := testkit.NewMailpit(t, "--smtp-allowed-recipients", "^ops@")
	sender := newMailer(t, "smtp://"+server.Address())
	require.ErrorIs(t, sender.Send(t.Context(), message("nobody@example.com")), mailer.ErrRefused)
	require.ErrorIs(t, sender.Send(t.Context(), message("ops@example.com\r\nBcc: other@example.com")), mailer.ErrRefused)
	assert.Empty(t, server.Mails())

	noSender := testkit.NewMailpit(t, "--chaos-triggers", "Sender:550:100")
	requireServerFailure(t, newMailer(t, "smtp://"+noSender.Address()).Send(t.Context(), message("ops@example.com")), "550")
}

func TestASilentServerIsGivenUpOn(t *testing.T) {
	t.Parallel()
	relay := testkit.NewRelay(t, testkit.NewMailpit(t).Address())
	relay.BlackHole()
	for _, scheme := range []string{"smtp", "smtps"} {
		sender := newMailer(t, scheme+"://"+relay.Address())
		sender.Timeout = 50 * time.Millisecond
		requireServerFailure(t, sender.Send(t.Context(), message("ops@example.com")), "did not finish within 50ms")

		sender.Timeout = time.Hour
		stopping, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		requireServerFailure(t, sender.Send(stopping, message("ops@example.com")), relay.Address())
		cancel()
	}
}
