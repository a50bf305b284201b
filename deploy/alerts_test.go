package deploy

import (
	"net/http"
	"regexp"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
	"github.com/postrider-dev/postrider/internal/testkit/natstest"
	"github.com/postrider-dev/postrider/internal/testkit/platform"
)

const (
	rulesFile      = "prometheus/alerts.yml"
	rulesTestsFile = "prometheus/alerts_test.yml"
)

// captured returns the first group of each match, of which there must be one.
func captured(t *testing.T, pattern, text string) (groups []string) {
	t.Helper()
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		groups = append(groups, match[1])
	}
	require.NotEmpty(t, groups, pattern)
	return groups
}

func TestAlertsFireWhenTheyShould(t *testing.T) {
	t.Parallel()
	run(t, "promtool", "check", "rules", "--lint-fatal", rulesFile)
	run(t, "promtool", "test", "rules", rulesTestsFile)
}

func TestEveryAlertIsTestedAndExplained(t *testing.T) {
	t.Parallel()
	alerts := captured(t, `alert: (\w+)`, read(t, rulesFile))
	assert.Subset(t, captured(t, `- alertname: (\w+)`, read(t, rulesTestsFile)), alerts)
	assert.Equal(t, alerts, captured(t, "(?m)^\\| `(Postrider\\w+)`", read(t, "../docs/deploying.md")))
}

func TestRulesAndDocsNameTheServersMetrics(t *testing.T) {
	t.Parallel()
	broker := natstest.New(t, nil)
	broker.NewStream("shop")
	server := testkit.Serve(t, "--smtp-url", "smtp://"+testkit.NewMailpit(t).Address(), "--smtp-from", "webhooks@example.com",
		"--outbox-url", platform.OnPostgres(t, testkit.Database(t)).URL, "--ingest", broker.URL("shop.events"))
	server.Register(testkit.NewReceiver(t, http.StatusOK).URL)
	server.AwaitStatus(server.Publish(`{}`), "success")
	server.Post("events", `{"event_type":"no.such.type","data":{}}`).Is(http.StatusAccepted)
	scrape := server.Get("/metrics").Body

	served, rules := captured(t, `# TYPE (postrider_\w+)`, scrape), read(t, rulesFile)
	assert.Subset(t, served, captured(t, `(postrider_\w+)`, rules))
	withTLS := append(slices.Clone(served), "postrider_tls_certificate_expiry_timestamp_seconds")
	assert.ElementsMatch(t, withTLS, captured(t, "(?m)^\\| `(postrider_\\w+)`", read(t, "../docs/deploying.md")))
	for _, selector := range regexp.MustCompile(`(postrider_\w+)\{(.*?)\}`).FindAllStringSubmatch(rules, -1) {
		for _, matcher := range regexp.MustCompile(`(\w+)(=~|!~|!=|=)"(.*?)"`).FindAllStringSubmatch(selector[2], -1) {
			label := matcher[1] + `="`
			if matcher[2] == "=" || matcher[2] == "!=" {
				label += regexp.QuoteMeta(matcher[3]) + `"`
			}
			assert.Regexp(t, selector[1]+`\{.*\b`+label, scrape)
		}
	}
}
