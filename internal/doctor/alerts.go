package doctor

import (
	"context"
	"fmt"
	"time"

	"github.com/postrider-dev/postrider/internal/alert"
	"github.com/postrider-dev/postrider/internal/db"
	"github.com/postrider-dev/postrider/internal/diagnosis"
	"github.com/postrider-dev/postrider/internal/mailer"
)

// alertsLateAfter is far longer than a healthy installation takes to note an outage or send a mail.
const alertsLateAfter = 5 * time.Minute

// checkAlerts finds only warnings, since deliveries go on without mail. sender is nil without --smtp-url.
func checkAlerts(ctx context.Context, database *db.DB, sender *mailer.Mailer) []diagnosis.Finding {
	if sender == nil {
		return checkNobodyWantsAlerts(ctx, database)
	}
	findings := []diagnosis.Finding{{
		Check: diagnosis.Alerts, Severity: diagnosis.OK, Message: fmt.Sprintf("the SMTP server %s accepts a session", sender.Server),
	}}
	if err := sender.Check(ctx); err != nil {
		findings[0] = alertWarning("no alert can be sent: "+err.Error(), "check --smtp-url and that server; the mail waits meanwhile")
	}
	unsent, err := findUnsentAlerts(ctx, database)
	if err != nil {
		return append(findings, alertsUnreadable(err))
	}
	return append(findings, unsent...)
}

func checkNobodyWantsAlerts(ctx context.Context, database *db.DB) []diagnosis.Finding {
	subscribers, err := alert.Subscribers(ctx, database)
	if err != nil {
		return []diagnosis.Finding{alertsUnreadable(err)}
	}
	if subscribers == 0 {
		return nil
	}
	message := fmt.Sprintf("organizations with alert_emails: %d, but without --smtp-url they get no mail", subscribers)
	return []diagnosis.Finding{alertWarning(message, "give every server --smtp-url and --smtp-from")}
}

func findUnsentAlerts(ctx context.Context, database *db.DB) ([]diagnosis.Finding, error) {
	const workerFix = "check that a worker is running with --smtp-url, and read its log"
	backlog, err := alert.ReadBacklog(ctx, database)
	if err != nil {
		return nil, err
	}
	unobserved, err := alert.Unobserved(ctx, database, alertsLateAfter)
	if err != nil {
		return nil, err
	}
	var findings []diagnosis.Finding
	if unobserved > 0 {
		findings = append(findings, alertWarning(fmt.Sprintf("failing or disabled endpoints that no alert is being made for: %d", unobserved), workerFix))
	}
	if backlog.Waiting.Age >= alertsLateAfter {
		findings = append(findings, alertWarning(describeUnsent("addresses that wait for mail", backlog.Waiting), workerFix))
	}
	if backlog.Refused.Count > 0 {
		fix := "correct that organization's alert_emails; if the address is right, check that the SMTP server relays for --smtp-from"
		findings = append(findings, alertWarning(describeUnsent("addresses whose mail is refused", backlog.Refused), fix))
	}
	return findings, nil
}

func describeUnsent(what string, unsent alert.Unsent) string {
	message := fmt.Sprintf("%s: %d, the oldest for %s, of organization %s", what, unsent.Count, unsent.Age.Round(time.Second), unsent.OrgID)
	if unsent.LastError == "" {
		return message
	}
	return message + ": " + unsent.LastError
}

func alertsUnreadable(err error) diagnosis.Finding {
	return alertWarning("not checked: "+err.Error(), "if a migration is due, run `postrider migrate`")
}

func alertWarning(message, fix string) diagnosis.Finding {
	return diagnosis.Finding{Check: diagnosis.Alerts, Severity: diagnosis.Warning, Message: message, Fix: fix}
}
