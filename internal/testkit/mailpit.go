package testkit

import (
	"net"
	"net/http"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
)

// Mailpit is a real SMTP server that keeps what it gets, and passes nothing on.
type Mailpit struct {
	*Process
	api     API
	address string
}

// Mail is what a Mailpit got. Text has plain line feeds, and Raw is the message as it was sent.
type Mail struct{ To, Subject, Text, Raw string }

// NewMailpit starts a Mailpit. Its mail outlives a Stop. args are further flags, such as "--smtp-require-starttls".
func NewMailpit(t testing.TB, args ...string) *Mailpit {
	t.Helper()
	program, err := exec.LookPath("mailpit")
	if err != nil {
		Missing(t, "Mailpit (mailpit)")
	}
	web := FreeAddress(t)
	m := &Mailpit{api: NewAPI(t, "http://"+web, ""), address: FreeAddress(t)}
	m.Process = otherCommand(t, program, "--smtp", m.address, "--listen", web, "--database", "mail.db", "--disable-version-check", "--smtp-disable-rdns")
	m.Args = append(m.Args, args...)
	return m.Up()
}

// Address is the host:port of the SMTP server.
func (m *Mailpit) Address() string { return m.address }

// Up starts the server again after Stop, and waits until it is ready.
func (m *Mailpit) Up() *Mailpit {
	m.t.Helper()
	m.Start()
	m.await("Mailpit's ports", func() bool {
		answer, err := m.api.Try(http.MethodGet, "/readyz", "")
		return err == nil && answer.Status == http.StatusOK && listening(m.address)
	})
	return m
}

// Mails returns what has arrived, oldest first.
func (m *Mailpit) Mails() []Mail {
	m.t.Helper()
	var mails []Mail
	for _, summary := range slices.Backward(m.api.Get("/api/v1/messages?limit=500").Get("messages").Array()) {
		mails = append(mails, m.read(summary))
	}
	return mails
}

func (m *Mailpit) read(summary gjson.Result) Mail {
	path := "/api/v1/message/" + summary.Get("ID").String()
	return Mail{
		To: summary.Get("To.0.Address").String(), Subject: summary.Get("Subject").String(),
		Text: strings.ReplaceAll(m.api.Get(path).Text("Text"), "\r\n", "\n"), Raw: m.api.Get(path + "/raw").Body,
	}
}

// Await waits for at least n mails, and returns all.
func (m *Mailpit) Await(n int) []Mail {
	m.t.Helper()
	Await(m.t, "mail to arrive", func() bool { return len(m.Mails()) >= n })
	return m.Mails()
}

func listening(address string) bool {
	conn, err := net.Dial("tcp", address)
	if err != nil {
		return false
	}
	_ = conn.Close() // it was only a probe
	return true
}
