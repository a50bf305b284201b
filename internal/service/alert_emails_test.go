package service

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAlertsGoOnlyToAFewBareAddresses(t *testing.T) {
	require.NoError(t, checkAlertEmails(nil))
	require.NoError(t, checkAlertEmails([]string{"ops@example.com", "o'hara+hooks@mail.example.co.uk"}))
	for _, address := range []string{
		"", "ops", " ops@example.com", "Ops <ops@example.com>", "<ops@example.com>", "ops@example.com (Ops)", `"a b"@example.com`,
		"a@example.com,b@example.com", "ops@example.com\r\nBcc: b@example.com", "o\x00ps@example.com", strings.Repeat("a", 250) + "@example.com",
	} {
		require.ErrorContains(t, checkAlertEmails([]string{address}), "alert_emails: ", "%q", address)
	}
	require.ErrorContains(t, checkAlertEmails([]string{"ops@example.com", "OPS@example.com"}), "twice")
	require.ErrorContains(t, checkAlertEmails(slices.Repeat([]string{"ops@example.com"}, 11)), "the limit is 10")
}
