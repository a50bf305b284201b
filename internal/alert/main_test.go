package alert_test

import (
	"errors"
	"net/http"
	"net/mail"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/alert"
	"github.com/postrider-dev/postrider/internal/mailer"
	"github.com/postrider-dev/postrider/internal/profile"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestMain(m *testing.M) { testkit.Main(m) }

const portalURL = "https://hooks.example/prefix/portal"

// site is a rig whose default organization wants alerts, with a receiver that fails and a real SMTP server.
type site struct {
	*rig.Rig
	t        *testing.T
	smtp     *testkit.Mailpit
	receiver *testkit.Receiver
	alerter  *alert.Alerter
	// seen is how many mails news has returned.
	seen int
}

// options give a delivery two attempts, and let 410 disable an endpoint.
var options = rig.Options{Policy: func(p *profile.Policy) {
	p.RetrySchedule = []time.Duration{time.Minute}
	p.DisableOnGone = true
	p.MaxEndpoints = 0
}}

func onBothDatabases(t *testing.T, test func(*testing.T, *site)) {
	rig.OnBothDatabases(t, options, func(t *testing.T, r *rig.Rig) { test(t, newSite(t, r)) })
}

func newSite(t *testing.T, r *rig.Rig) *site {
	s := &site{Rig: r, t: t, receiver: testkit.NewReceiver(t, http.StatusServiceUnavailable)}
	s.smtp = testkit.NewMailpit(t, "--smtp-allowed-recipients", `@example\.com$`)
	s.alerter = s.newAlerter(r.Process)
	s.setAddresses(r.Service.DefaultOrg(), "ops@example.com")
	return s
}

func (s *site) newAlerter(process rig.Process) *alert.Alerter {
	server, err := mailer.ParseURL("smtp://" + s.smtp.Address())
	require.NoError(s.t, err)
	sender := &mailer.Mailer{Server: server, From: &mail.Address{Address: "webhooks@example.com"}}
	return alert.New(alert.Config{Store: process.Store, Mailer: sender, PortalURL: portalURL, Log: rig.Quiet})
}

func (s *site) setAddresses(org uuid.UUID, addresses ...string) {
	_, err := s.Store.UpdateOrganization(s.t.Context(), org, func(o *models.Organization) { o.AlertEmails = addresses })
	require.NoError(s.t, err)
}

// deliver publishes an event, and makes its first attempts, which the receiver answers with status.
func (s *site) deliver(status int, fields ...string) (delivery string) {
	s.receiver.Answer(status)
	published := s.Post("events", testkit.Event(`{}`, fields...)).Is(http.StatusAccepted)
	for _, id := range published.Get("delivery_ids").Array() {
		s.Attempt(id.String())
	}
	s.Skip(time.Second)
	return published.Text("delivery_ids.0")
}

// round does what a worker's jobs do.
func (s *site) round(a *alert.Alerter) error {
	ctx := s.t.Context()
	if err := errors.Join(a.Observe(ctx), a.Purge(ctx)); err != nil {
		return err
	}
	orgs, err := a.Unreported(ctx)
	for _, org := range orgs {
		err = errors.Join(err, a.Compose(ctx, org))
	}
	for found := true; found && err == nil; {
		found, err = a.SendNext(ctx)
	}
	return err
}

// news moves the clock on, makes a round, and returns the mail that has arrived since it was last called.
func (s *site) news(after time.Duration) []testkit.Mail {
	s.t.Helper()
	s.Skip(after)
	require.NoError(s.t, s.round(s.alerter))
	mails := s.smtp.Mails()[s.seen:]
	s.seen += len(mails)
	return mails
}

// one is news that requires a single mail, with this subject, and returns its text.
func (s *site) one(after time.Duration, subject string) string {
	s.t.Helper()
	mails := s.news(after)
	require.Len(s.t, mails, 1)
	require.Equal(s.t, subject, mails[0].Subject)
	return mails[0].Text
}

func (s *site) backlog() alert.Backlog {
	backlog, err := alert.ReadBacklog(s.t.Context(), s.DB)
	require.NoError(s.t, err)
	return backlog
}

const (
	failing   = "A webhook endpoint is failing"
	disabled  = "A webhook endpoint was disabled"
	recovered = "A webhook endpoint has recovered"
)
