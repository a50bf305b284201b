// Package mailer owns sending one plain-text mail through the operator's SMTP server.
package mailer

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/mail"
	"strings"
	"time"

	"github.com/google/uuid"
	gomail "github.com/wneessen/go-mail"
)

// DefaultTimeout is well below the time after which a background loop counts as stalled.
const DefaultTimeout = 30 * time.Second

// ErrRefused means that the server works, but did not take this mail or its recipient. Other mail may still go.
var ErrRefused = errors.New("the mail was refused")

// Mailer sends mail, each on a connection of its own. It is safe for concurrent use.
type Mailer struct {
	Server *Server
	From   *mail.Address
	// Timeout bounds a connection, from dialling to its end. Zero is DefaultTimeout.
	Timeout time.Duration
}

// Message is a mail to one recipient.
type Message struct {
	// ID makes the Message-ID, by which a mailbox recognizes a mail that was sent twice.
	ID                uuid.UUID
	Date              time.Time
	To, Subject, Body string
}

// Send returns nil once the server has taken the message. The end of ctx interrupts only the connecting:
// a message that is cut off later may have arrived, and would be sent twice.
func (m *Mailer) Send(ctx context.Context, message Message) error {
	encoded, err := m.encode(message)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrRefused, err)
	}
	err = m.connected(ctx, func(client *gomail.Client) error { return client.Send(encoded) })
	switch {
	case err == nil || encoded.IsDelivered():
		return nil
	case isRefusal(err):
		return fmt.Errorf("%w: %w", ErrRefused, err)
	default:
		return err
	}
}

// Check connects and signs in, and sends nothing.
func (m *Mailer) Check(ctx context.Context) error {
	return m.connected(ctx, func(*gomail.Client) error { return nil })
}

func (m *Mailer) encode(message Message) (*gomail.Msg, error) {
	encoded := gomail.NewMsg(gomail.WithNoDefaultUserAgent())
	if err := encoded.To(message.To); err != nil {
		return nil, fmt.Errorf("reading the recipient: %w", err)
	}
	encoded.FromMailAddress(m.From)
	domain := m.From.Address[strings.LastIndexByte(m.From.Address, '@')+1:]
	encoded.SetMessageIDWithValue(message.ID.String() + "@" + domain)
	encoded.SetDateWithValue(message.Date)
	encoded.SetGenHeader("Auto-Submitted", "auto-generated") // so that nobody's out-of-office reply comes back
	encoded.Subject(message.Subject)
	encoded.SetBodyString(gomail.TypeTextPlain, message.Body)
	return encoded, nil
}

// isRefusal reports whether the server's reply was about this one mail.
func isRefusal(err error) bool {
	const shuttingDown = 421
	failure, ok := errors.AsType[*gomail.SendError](err)
	if !ok || failure.ErrorCode() == 0 || failure.ErrorCode() == shuttingDown {
		return false
	}
	return failure.Reason == gomail.ErrSMTPRcptTo || failure.Reason == gomail.ErrSMTPDataClose && !failure.IsTemp()
}

// connected calls use with a client that has signed in.
func (m *Mailer) connected(ctx context.Context, use func(*gomail.Client) error) error {
	timeout := cmp.Or(m.Timeout, DefaultTimeout)
	deadline := time.Now().Add(timeout)
	err := m.converse(ctx, deadline, use)
	switch {
	case err == nil:
		return nil
	case !time.Now().Before(deadline):
		return fmt.Errorf("the SMTP server %s did not finish within %s: %w", m.Server, timeout, err)
	default:
		return fmt.Errorf("the SMTP server %s: %w", m.Server, err)
	}
}

// converse dials for itself, since the library neither heeds a context after dialling, nor closes a connection on which signing in failed.
func (m *Mailer) converse(ctx context.Context, deadline time.Time, use func(*gomail.Client) error) error {
	dialer := net.Dialer{Deadline: deadline}
	conn, err := dialer.DialContext(ctx, "tcp", m.Server.String())
	if err != nil {
		return fmt.Errorf("connecting: %w", err)
	}
	hangUp := func() { _ = conn.Close() } // it may be closed already
	defer hangUp()
	overdue := time.AfterFunc(time.Until(deadline), hangUp)
	defer overdue.Stop()

	client, err := gomail.NewClient(m.Server.host, m.Server.clientOptions(conn, cmp.Or(m.Timeout, DefaultTimeout))...)
	if err != nil {
		return fmt.Errorf("preparing the client: %w", err)
	}
	ignoreContext := context.AfterFunc(ctx, hangUp)
	err = client.DialWithContext(ctx)
	ignoreContext()
	if err != nil {
		return fmt.Errorf("starting the session: %w", err)
	}
	err = use(client)
	_ = client.Close() // the server has given its verdict, which a failed goodbye does not change
	return err
}

func (s *Server) clientOptions(conn net.Conn, timeout time.Duration) []gomail.Option {
	options := []gomail.Option{gomail.WithTimeout(timeout), gomail.WithTLSConfig(s.tlsConfig()), gomail.WithoutNoop(), gomail.WithoutRset()}
	mechanisms := []gomail.SMTPAuthType{gomail.SMTPAuthPlain, gomail.SMTPAuthLogin}
	switch s.security {
	case startTLS:
		options = append(options, gomail.WithTLSPolicy(gomail.TLSMandatory))
	case implicitTLS:
		conn = tls.Client(conn, s.tlsConfig())
		options = append(options, gomail.WithSSL())
	case noTLS:
		options = append(options, gomail.WithTLSPolicy(gomail.NoTLS))
		mechanisms = []gomail.SMTPAuthType{gomail.SMTPAuthPlainNoEnc, gomail.SMTPAuthLoginNoEnc}
	}
	if s.user != "" {
		options = append(options, gomail.WithOpportunisticSMTPAuth(mechanisms...), gomail.WithUsername(s.user), gomail.WithPassword(s.password))
	}
	return append(options, gomail.WithDialContextFunc(func(context.Context, string, string) (net.Conn, error) { return conn, nil }))
}
