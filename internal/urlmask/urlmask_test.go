package urlmask_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/postrider-dev/postrider/internal/urlmask"
)

func TestOnlyWhatMayBeSecretIsMasked(t *testing.T) {
	t.Parallel()
	for raw, want := range map[string]string{
		"":                       "",
		"no scheme":              "*",
		"http://[::1]:80":        "http://[::1]:80",
		"https://h/":             "https://h/",
		"https://me:p@ss@h/in":   "https://*@h/in",
		"https://sk_live_1@h":    "https://*@h",
		"amqp://h/?queue=a&to=b": "amqp://h/?queue=a&to=*",
		"https://h/?queue=a":     "https://h/?queue=*",
		"https://h?to=a@b.test":  "https://h?to=*",
		"https://h/api/v2/order-events/onPaid.php":         "https://h/api/v2/order-events/onPaid.php",
		"https://h/services/T024BE7LD/x9Kq2LmZ0pWv/":       "https://h/services/*/*/",
		"https://h/0198a418-1440-77ac-8741-eff80aec8fb0":   "https://h/*",
		"https://h/qwertyuiopasdfghjklz/token/hush/events": "https://h/*/token/*/events",
		"https://h/in?code=hush&bare&&c2VjcmV0=#part":      "https://h/in?code=*&*&&*#*",
	} {
		want = strings.ReplaceAll(want, "*", urlmask.Mask)
		assert.Equal(t, want, urlmask.URL(raw))
		assert.Equal(t, want, urlmask.URL(want))
	}
}

func TestWhatAReceiverRepeatsIsMasked(t *testing.T) {
	t.Parallel()
	const raw = "https://me:open%20sesame@h/in/x9Kq2LmZ0pWv?code=hush&from=billing"
	echo := "Cannot POST /in/x9Kq2LmZ0pWv?code=hush for billing: open sesame, Basic bWU6b3BlbiBzZXNhbWU="
	want := strings.ReplaceAll("Cannot POST /in/*?* for billing: *, Basic *", "*", urlmask.Mask)
	assert.Equal(t, want, urlmask.Echoes(echo, raw))
	assert.Equal(t, want, urlmask.Echoes(want, urlmask.URL(raw)))
}
