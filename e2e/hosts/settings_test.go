package hosts

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/testkit"
)

func TestAWrongSettingStopsTheStartBeforeAnythingIsWritten(t *testing.T) {
	t.Parallel()
	empty := testkit.UnnamedFile(t, "\n")
	unreadable := testkit.UnnamedFile(t, testkit.EncryptionKey)
	require.NoError(t, os.Chmod(unreadable, 0))
	for variable, want := range map[string]string{
		"POSTRIDER_ENCRYPTION_KEY_FILE=" + unreadable:       "ENCRYPTION_KEY_FILE.*permission denied",
		"POSTRIDER_ADMIN_TOKEN_FILE=" + empty + ".missing":  "ADMIN_TOKEN_FILE.*no such file",
		"POSTRIDER_DATABASE_URL_FILE=" + empty:              "DATABASE_URL_FILE.*is empty",
		"POSTRIDER_CORS_ORIGIN=https://app.example.com/app": `CORS_ORIGIN: "https://app.example.com/app" is not an origin`,
		"POSTRIDER_TLS_CERT=" + empty:                       "--tls-cert needs --tls-key",
	} {
		dir := filepath.Join(testkit.UnnamedDir(t), "data")
		assert.Regexp(t, want, run(t, 1, []string{variable}, "serve", "--data-dir", dir, "--listen", testkit.FreeAddress(t)))
		assert.NoDirExists(t, dir)
	}
}

func TestALinkToAMissingKeyIsNotReplacedByANewKey(t *testing.T) {
	t.Parallel()
	dir := testkit.UnnamedDir(t)
	require.NoError(t, os.Symlink("not-mounted", filepath.Join(dir, "encryption-key")))
	require.Contains(t, run(t, 1, nil, "serve", "--data-dir", dir, "--listen", testkit.FreeAddress(t)), "is a link to not-mounted")
}

func TestLikelyMistakesAreNamedAtTheStart(t *testing.T) {
	t.Parallel()
	for _, test := range []struct{ args, warnings []string }{
		{
			args: []string{
				"--temporal-api-key=key", "--temporal-tls=false", "--database-schema=hooks", "--jwt-org-claim=tenant", "--retention=3m",
				"--count-enabled-only", "--max-endpoints=0", "--allow-network=0.0.0.0/0", "--cors-origin=*", "--egress-ip=10.0.0.1",
				"--egress-bind=127.0.0.1", `--admin-token="quoted"`, "--listen=:0", "--pprof", "--metrics-listen=:0",
			},
			warnings: []string{
				"--temporal-api-key has no effect", "--temporal-tls=false is overruled", "--database-schema has no effect", "--jwt-org-claim has no effect",
				"--retention is only 3m", "--count-enabled-only has no effect", "--allow-network covers", "--cors-origin *", "--egress-ip has",
				"--egress-bind is", "has quotes", "--public-url is not set", "--pprof has no authentication", "POSTRIDER_LISTEN_FILE is not a setting",
			},
		},
		{
			args: []string{
				"--temporal-address=hooks.example.tmprl.cloud:7233", "--ui-listen=127.0.0.1:0", "--dev", "--allow-http=false", "--listen=:0",
				"--tls-cert=cert", "--public-url=http://hooks.test", "--jwks-url=http://keys.test",
				"--encryption-key=same", "--decryption-key=same", "--admin-token=same",
			},
			warnings: []string{
				"needs --temporal-api-key", "needs --temporal-namespace", "--ui-listen has no effect", "--dev lets", "--allow-http=false is overruled",
				"--public-url starts with http://", "--jwks-url has no TLS", "--decryption-key has the same key", "--admin-token is the same",
			},
		},
		{args: []string{"--temporal-address=https://temporal.test"}, warnings: []string{"takes host:port"}},
	} {
		// The unknown profile ends the start after the warnings, before anything listens or connects.
		output := run(t, 1, []string{"POSTRIDER_LISTEN_FILE=x"}, append([]string{"serve", "--profile=unknown"}, test.args...)...)
		require.Contains(t, output, "postrider: --profile")
		for _, warning := range test.warnings {
			assert.Contains(t, output, warning)
		}
	}
}
