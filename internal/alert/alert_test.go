package alert_test

import (
	"errors"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/postrider-dev/postrider/internal/alert"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/keyring"
	"github.com/postrider-dev/postrider/internal/queue"
	"github.com/postrider-dev/postrider/internal/store"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestAnHourOfFailuresAndTheRecoveryAreEachToldOnce(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, s *site) {
		endpoint := s.Register(s.receiver.URL, `"name":"Billing"`)
		exhausted := s.deliver(503)
		s.Attempt(exhausted)
		waiting := s.deliver(503)
		require.Empty(t, s.news(59*time.Minute))

		text := s.one(time.Minute, failing)
		t.Log(text)
		since := models.IDTime(s.Delivery(exhausted).EventSeq).Truncate(time.Minute).Format(time.RFC3339)
		replay := portalURL + "/orgs/" + s.Service.DefaultOrg().String() + "/endpoints/" + endpoint.ID + "/recover?since=" + since + "\n"
		for _, line := range []string{
			"FAILING: " + s.receiver.URL, `Name: "Billing"`, "status 503 Service Unavailable\n", "Failed attempts: 3\n",
			"Deliveries that will still be tried: 1\n", "Deliveries that ran out of retries: 1\n", replay,
		} {
			assert.Contains(t, text, line)
		}
		s.deliver(503)
		require.Empty(t, s.news(48*time.Hour))

		s.receiver.Answer(200)
		s.Attempt(waiting)
		text = s.one(time.Second, recovered)
		t.Log(text)
		assert.Contains(t, text, "Deliveries that ran out of retries: 1\n")
		assert.Contains(t, text, "Replay it:\n"+replay)
		require.Empty(t, s.news(48*time.Hour))

		s.deliver(500)
		assert.Contains(t, s.one(time.Hour, failing), "Failed attempts: 1\n", "a new outage counts afresh")
	})
}

func TestDisablingIsToldEachTimeAndEnablingIsNoRecovery(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, s *site) {
		endpoint := s.Register(s.receiver.URL)
		s.deliver(503)
		s.deliver(410)
		s.PublishMany(3)
		text := s.one(0, disabled)
		t.Log(text)
		for _, line := range []string{"status 410 Gone", "Disabled because: ", "cancelled when it was disabled: 2\n", "Events not sent while it was disabled: 3\n"} {
			assert.Contains(t, text, line)
		}
		s.Patch(endpoint.ID, `{"name":"Edited"}`)
		require.Empty(t, s.news(2*time.Hour))
		s.Patch(endpoint.ID, `{"enabled":true}`)
		require.Empty(t, s.news(2*time.Hour))

		s.deliver(410)
		s.one(0, disabled)
		s.Patch(endpoint.ID, `{"enabled":true}`)
		s.deliver(200)
		assert.Contains(t, s.one(time.Hour, recovered), "Events not sent while it was disabled: 3\n")
	})
}

func TestWhatIsNoNewsCausesNoMail(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, s *site) {
		switchedOff, deleted := s.Register(s.receiver.URL), s.Register(s.receiver.URL)
		s.Register(s.receiver.URL)
		s.deliver(503)
		s.Patch(switchedOff.ID, `{"enabled":false}`)
		s.Do(http.MethodDelete, "webhooks/"+deleted.ID, "").Is(http.StatusNoContent)
		require.Empty(t, s.news(30*time.Minute))
		s.deliver(200)

		id, withoutAddresses := s.NewOrg()
		withoutAddresses.Register(s.receiver.URL)
		s.deliver(410, `"org_id":"`+id+`"`)
		require.Empty(t, s.news(2*time.Hour))
	})
}

func TestEachOrganizationHearsOnlyOfItsOwnEndpoints(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, s *site) {
		id, other := s.NewOrg()
		s.setAddresses(uuid.MustParse(id), "other@example.com")
		endpoints := map[string]string{"ops@example.com": s.Register(s.receiver.URL).ID, "other@example.com": other.Register(s.receiver.URL).ID}
		s.deliver(503)
		s.deliver(503, `"org_id":"`+id+`"`)
		mails := s.news(time.Hour)
		require.Len(t, mails, 2)
		for _, mail := range mails {
			for address, endpoint := range endpoints {
				assert.Equal(t, address == mail.To, strings.Contains(mail.Text, endpoint))
			}
		}

		require.NoError(t, s.Store.DeleteOrganization(t.Context(), uuid.MustParse(id)))
		require.NoError(t, s.Store.Erase(t.Context(), uuid.MustParse(id), queue.Dequeue))
		for _, table := range alert.Tables() {
			var rows int64
			require.NoError(t, s.DB.Read(t.Context()).Table(table.Name).Count(&rows).Error)
			assert.EqualValues(t, 1, rows, "erasing an organization removes its %s", table.Name)
		}
	})
}

func TestAMailHoldsNoSecretAndUsersTextStaysText(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.New(t, options))
	s.receiver.Handle(func(w http.ResponseWriter, _ testkit.Request) {
		w.Header().Set("Location", "https://example.com/response-secret")
		http.Error(w, "response-secret", http.StatusFound)
	})
	endpoint := s.Register(s.receiver.URL+"/hooks/token/path-secret?key=query-secret", `"name":"<b>{{.}}\u2028FAILING: x"`)
	s.Register(s.receiver.URL, `"transform":"{'at': timestamp(data.card)}"`)
	_, err := s.Store.UpdateOrganization(t.Context(), s.Service.DefaultOrg(), func(o *models.Organization) { o.Name = "Äcme\r\nBcc: x@example.com" })
	require.NoError(t, err)
	s.Publish(`{"card":"payload-secret"}`)
	s.Drain()

	mails := s.news(time.Hour)
	require.Len(t, mails, 1)
	for _, secret := range []string{"response-secret", "path-secret", "query-secret", "payload-secret", endpoint.Secret} {
		assert.NotContains(t, mails[0].Text, secret)
	}
	assert.Contains(t, mails[0].Text, "/hooks/token/********?key=********")
	assert.Contains(t, mails[0].Text, "check the endpoint's filter, transform")
	assert.Contains(t, mails[0].Text, `"Äcme  Bcc: x@example.com"`)
	assert.Contains(t, mails[0].Text, `Name: "<b>{{.}} FAILING: x"`)
	header, _, _ := strings.Cut(mails[0].Raw, "\r\n\r\n")
	assert.NotContains(t, header, "Bcc")
	assert.Contains(t, header, "Content-Type: text/plain")
}

func TestAThousandFailingEndpointsMakeOneMail(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, s *site) {
		for range 10 {
			s.Register(s.receiver.URL)
		}
		s.deliver(503)
		others := make([]*models.Endpoint, 990)
		for i := range others {
			others[i] = &models.Endpoint{ID: models.NewID(), OrgID: s.Service.DefaultOrg(), Enabled: true, Health: models.Health{FailingSince: new(s.DB.Now())}}
		}
		require.NoError(t, s.DB.Write(t.Context(), func(tx *gorm.DB) error { return db.Insert(tx, others) }))

		text := s.one(time.Hour, "Webhook endpoints: 1000 failing")
		assert.Equal(t, 10, strings.Count(text, "FAILING: "))
		assert.Contains(t, text, "Further endpoints with news: 990.")
		require.Empty(t, s.news(2*time.Hour))
	})
}

func TestAFlappingEndpointMakesFewMailsAndTheLastIsTrue(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.New(t, options))
	endpoint := s.Register(s.receiver.URL)
	mails := 0
	for range 40 {
		s.deliver(410)
		mails += len(s.news(time.Minute))
		s.Patch(endpoint.ID, `{"enabled":true}`)
		s.deliver(200)
		mails += len(s.news(time.Minute))
	}
	require.Equal(t, 6, mails, "in 80 minutes")
	s.one(time.Hour, recovered)
}

func TestManyWorkersSendAMailOnce(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, s *site) {
		s.setAddresses(s.Service.DefaultOrg(), "a@example.com", "b@example.com", "c@example.com")
		s.Register(s.receiver.URL)
		s.deliver(410)
		workers := []*alert.Alerter{s.alerter, s.newAlerter(s.OpenAgain())}
		errs := make([]error, 8)
		rig.Concurrently(len(errs), func(i int) { errs[i] = s.round(workers[i%len(workers)]) })
		require.NoError(t, errors.Join(errs...))
		require.Len(t, s.news(time.Hour), 3)
	})
}

func TestMailOutlastsAnSMTPOutageAndARestart(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, s *site) {
		endpoint := s.Register(s.receiver.URL)
		s.smtp.Stop()
		for range 3 {
			s.deliver(410)
			require.ErrorAs(t, s.round(s.alerter), new(alert.ServerError))
			s.Patch(endpoint.ID, `{"enabled":true}`)
			s.Skip(48 * time.Hour)
		}
		s.deliver(200)
		waiting := s.backlog().Waiting
		assert.Equal(t, 1, waiting.Count)
		assert.Greater(t, waiting.Age, 6*24*time.Hour)
		assert.Contains(t, waiting.LastError, "connection refused")

		s.smtp.Up()
		s.alerter = s.newAlerter(s.OpenAgain())
		s.one(0, disabled)
		s.one(0, recovered)
		assert.Zero(t, s.backlog())
	})
}

func TestABadAddressHoldsUpNobodyAndIsGivenUp(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, s *site) {
		s.setAddresses(s.Service.DefaultOrg(), "a@bad.example", "ops@example.com")
		endpoint := s.Register(s.receiver.URL)
		s.deliver(410)
		s.one(0, disabled)
		s.Patch(endpoint.ID, `{"enabled":true}`)
		s.deliver(200)
		s.one(time.Hour, recovered)
		backlog := s.backlog()
		assert.Zero(t, backlog.Waiting)
		assert.Equal(t, 1, backlog.Refused.Count)
		assert.Contains(t, backlog.Refused.LastError, "a@bad.example")

		require.Empty(t, s.news(24*time.Hour))
		require.Empty(t, s.news(24*time.Hour))
		assert.Zero(t, s.backlog())
	})
}

func TestARemovedAddressGetsNothingMore(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.New(t, options))
	s.Register(s.receiver.URL)
	s.deliver(410)
	s.smtp.Stop()
	require.Error(t, s.round(s.alerter))
	s.setAddresses(s.Service.DefaultOrg())
	s.smtp.Up()
	require.Empty(t, s.news(time.Hour))
	assert.Zero(t, s.backlog())
}

func TestMovingToPostgresKeepsWhatWasToldAndWhatWaits(t *testing.T) {
	t.Parallel()
	s := newSite(t, rig.New(t, options))
	s.Register(s.receiver.URL)
	s.deliver(410)
	s.smtp.Stop()
	require.Error(t, s.round(s.alerter))

	database, err := db.Open(t.Context(), db.Config{URL: testkit.Database(t), Now: s.DB.Now})
	require.NoError(t, err)
	defer database.Close()
	keys, err := keyring.New(testkit.EncryptionKey)
	require.NoError(t, err)
	target, err := store.Open(t.Context(), database, keys)
	require.NoError(t, err)
	_, err = s.Store.CopyTo(t.Context(), target, alert.Tables()...)
	require.NoError(t, err)

	s.smtp.Up()
	s.alerter = s.newAlerter(rig.Process{Store: target})
	s.one(time.Hour, disabled)
	require.Empty(t, s.news(time.Hour))
}
