package deploy

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/postrider-dev/postrider/internal/settings"
	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestWrongValuesAreRefusedByName(t *testing.T) {
	t.Parallel()
	const cluster = `mode: cluster, address: "temporal:7233"`
	const cloud = `mode: cloud, address: "temporal.example.com:7233"`
	for values, word := range map[string]string{
		`replicaCount: 2`:                              "replicaCount",
		`api: {autoscaling: {enable: true}}`:           "enable",
		`settings: {alow-http: true}`:                  "alow-http",
		`settings: {admin-token: in-the-clear}`:        "admin-token",
		`api: {settings: {profile: standard}}`:         "profile",
		`secrets: {encryption-key: null}`:              "encryption-key",
		`publicUrl: example.com`:                       "publicUrl",
		`temporal: {address: "temporal:7233"}`:         "address",
		`temporal: {namespace: hooks}`:                 "namespace",
		`secrets: {temporal-api-key: {key: key}}`:      "temporal-api-key",
		`temporal: {mode: cluster}`:                    "address",
		`temporal: {` + cloud + `, namespace: a.b}`:    "temporal-api-key",
		`oidc: {issuer: "https://sso.example.com"}`:    "oidc-client-secret",
		`oidc: {clientId: postrider}`:                  "clientId",
		`ingress: {enabled: true}`:                     "publicUrl",
		`settings: {attempt-timeout: 2m}`:              "must be 140",
		`settings: {log-level: verbose}`:               "log-level",
		`monitoring: {alerts: true}`:                   "serviceMonitor",
		`api: {disruptionBudget: {maxUnavailable: 0}}`: "maxUnavailable",

		`{publicUrl: "https://example.com", secrets: {smtp-url: {key: key}}}`:         "smtp-from",
		`{settings: {smtp-from: a@example.com}, secrets: {smtp-url: {key: key}}}`:     "publicUrl",
		`{secrets: {outbox-url: {key: key}}, api: {settings: {create-orgs: true}}}`:   "move create-orgs",
		`{temporal: {` + cloud + `}, secrets: {temporal-api-key: {key: key}}}`:        "namespace",
		`{temporal: {` + cluster + `}, secrets: {temporal-tls-cert: {key: key}}}`:     "temporal-tls-key",
		`{publicUrl: "http://example.com", ingress: {enabled: true, tlsSecret: tls}}`: "publicUrl",
		`worker: {autoscaling: {enabled: true, minReplicas: 5}}`:                      "minReplicas",
		`worker: {autoscaling: {enabled: true}, resources: {requests: {cpu: null}}}`:  "cpu",
	} {
		_, problems, err := helm(t, values, "template", "postrider", chart)
		assert.Error(t, err, values)
		assert.Contains(t, problems, word, values)
	}
}

// A new flag needs a line in values.schema.json, under the settings of the commands that have it.
func TestTheSchemaHasEverySettingOfTheBinary(t *testing.T) {
	t.Parallel()
	// These have values of their own, or are fixed by the pods. The ingress does TLS.
	managed := []string{
		"help", "listen", "metrics-listen", "tls-cert", "tls-key", "public-url", "oidc-issuer", "oidc-client-id", "oidc-admin-claim",
		"temporal-address", "temporal-namespace", "temporal-tls", "temporal-ui-proxy",
	}
	schema := gjson.Get(read(t, chart+"/values.schema.json"), "properties")
	keys := func(path string) (names []string) {
		for name := range schema.Get(path + ".properties").Map() {
			names = append(names, name)
		}
		require.NotEmpty(t, names, path)
		return names
	}
	for _, command := range []string{"api", "worker"} {
		flags := captured(t, helpFlag.String(), run(t, testkit.Binary(t), command, "--help"))
		plain := slices.Concat(keys("settings"), keys(command+".properties.settings"))
		assert.Subset(t, flags, plain, command)
		known := slices.Concat(plain, keys("secrets"), managed)
		lacking := slices.DeleteFunc(flags, func(flag string) bool {
			return slices.Contains(known, flag) || slices.Contains(known, strings.TrimSuffix(flag, settings.FileSuffix))
		})
		assert.Empty(t, lacking, "values.schema.json lacks these settings of %s", command)
	}
}
