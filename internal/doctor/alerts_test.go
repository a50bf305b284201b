package doctor_test

import (
	"context"
	"net/mail"
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/alert"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/diagnosis"
	"github.com/postrider-dev/postrider/internal/doctor"
	"github.com/postrider-dev/postrider/internal/mailer"
	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/rig"
	"github.com/postrider-dev/postrider/models"
)

func TestEachReasonForUnsentAlertsIsAWarning(t *testing.T) {
	t.Parallel()
	r := rig.New(t, rig.Options{})
	smtp := testkit.NewMailpit(t, "--smtp-allowed-recipients", "^nobody@")
	server, err := mailer.ParseURL("smtp://" + smtp.Address())
	require.NoError(t, err)
	sender := &mailer.Mailer{Server: server, From: &mail.Address{Address: "webhooks@example.com"}}
	warnings := func(sender *mailer.Mailer) doctor.Report {
		report := doctor.Run(t.Context(), doctor.Config{
			Database: db.Config{SQLiteFile: r.Options.SQLiteFile, Now: r.DB.Now}, EncryptionKey: testkit.EncryptionKey, Mailer: sender,
			CheckTemporal: func(context.Context, uuid.UUID) []diagnosis.Finding { return nil },
		})
		return slices.DeleteFunc(report, func(f diagnosis.Finding) bool { return f.Check != diagnosis.Alerts || f.Severity == diagnosis.OK })
	}
	require.Empty(t, warnings(nil))
	org := r.Service.DefaultOrg()
	_, err = r.Store.UpdateOrganization(t.Context(), org, func(o *models.Organization) { o.AlertEmails = []string{"ops@example.com"} })
	require.NoError(t, err)
	requireOne(t, warnings(nil), diagnosis.Warning, "without --smtp-url")
	require.Empty(t, warnings(sender))

	smtp.Stop()
	requireOne(t, warnings(sender), diagnosis.Warning, "no alert can be sent")
	smtp.Up()

	r.Register(testkit.NewReceiver(t, 500).URL)
	r.Attempt(r.Publish(`{}`))
	r.Skip(2 * time.Hour)
	requireOne(t, warnings(sender), diagnosis.Warning, "no alert is being made for: 1")

	alerter := alert.New(alert.Config{Store: r.Store, Mailer: sender, Log: rig.Quiet})
	require.NoError(t, alerter.Observe(t.Context()))
	require.NoError(t, alerter.Compose(t.Context(), org))
	r.Skip(time.Hour)
	requireOne(t, warnings(sender), diagnosis.Warning, "wait for mail: 1, the oldest for 1h0m0s, of organization "+org.String())

	_, err = alerter.SendNext(t.Context())
	require.NoError(t, err)
	requireOne(t, warnings(sender), diagnosis.Warning, "ops@example.com")
}
