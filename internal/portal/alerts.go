package portal

import (
	"fmt"
	"net/url"
	"strings"
)

func (v *visit) alertsPage() error {
	return render(v, "alerts", v.formOr(url.Values{"alert_emails": {strings.Join(v.org.AlertEmails, "\n")}}))
}

func (v *visit) setAlertEmails() error {
	if _, err := v.service.SetAlertEmails(v.ctx, v.caller, v.posted().words("alert_emails")); err != nil {
		return fmt.Errorf("saving the alert addresses: %w", err)
	}
	return v.finish(doneSaved, "alerts")
}
