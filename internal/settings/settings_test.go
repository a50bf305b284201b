package settings

import (
	"net/netip"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/require"
)

type sample struct {
	listen, dir, profile string
	dev                  bool
	retention            time.Duration
	networks             []netip.Prefix
}

var known = []string{"listen", "data-dir", "profile", "dev", "retention", "allow-network", "portal-color", "of-another-command"}

func load(t *testing.T, file string, env map[string]string, args ...string) (sample, error) {
	var s sample
	path := filepath.Join(t.TempDir(), "postrider.yaml")
	require.NoError(t, os.WriteFile(path, []byte(file), 0o600))
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.String(ConfigFlag, path, "")
	flags.StringVar(&s.listen, "listen", "default", "")
	flags.StringVar(&s.dir, "data-dir", "default", "")
	flags.StringVar(&s.profile, "profile", "default", "")
	flags.String("portal-color", "", "")
	flags.BoolVar(&s.dev, "dev", false, "")
	flags.Var(One(&s.retention, "", "90d", Duration), "retention", "")
	flags.Var(Many(&s.networks, "", Network), "allow-network", "")
	require.NoError(t, flags.Parse(args))
	err := Apply(flags, known, func(name string) string { return env[name] })
	return s, err
}

func TestAFlagOverridesAVariableWhichOverridesTheFile(t *testing.T) {
	file := "\ufefflisten: file\r\ndata_dir: file\r\nprofile: file\r\nof-another-command: 1\r\nallow-network: [10.1.2.3/8, 192.168.0.1]\r\ndev: #bad\r\n"
	s, err := load(t, file, map[string]string{"POSTRIDER_LISTEN": "variable", "POSTRIDER_DATA_DIR": "variable"}, "--listen", "flag")
	require.NoError(t, err)
	require.Equal(t, sample{
		listen: "flag", dir: "variable", profile: "file", retention: 90 * 24 * time.Hour,
		networks: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8"), netip.MustParsePrefix("192.168.0.1/32")},
	}, s)
}

func TestAWrongSettingIsNamed(t *testing.T) {
	for file, want := range map[string]string{
		"dev: true\nlissen: x":                 `:2: "lissen" is not a setting; did you mean listen?`,
		"retention: -1h":                       `:1: "retention": "-1h" is not a duration`,
		"dev: true\ndev: false":                `:2: "dev" is set twice`,
		"listen: {a: b}":                       "must be a value or a list",
		"portal-color: #0a7d5a":                `:1: "portal-color" is empty, since # starts a comment`,
		"portal-color: #abc # ours\ndev: true": "put the value in quotes",
		"just words":                           "must have lines such as",
	} {
		_, err := load(t, file, nil)
		require.ErrorContains(t, err, want)
	}
	_, err := load(t, "", map[string]string{"POSTRIDER_DEV": "maybe"})
	require.EqualError(t, err, "POSTRIDER_DEV: must be true or false")
}

func TestOnlyAVariableThatIsNearlyASettingWarns(t *testing.T) {
	warnings := Misspelt([]string{"POSTRIDER_DATADIR=x", "POSTRIDER_LISTEN=x", "POSTRIDER_SERVICE_HOST=x", "LISTN=x"}, known)
	require.Equal(t, []string{"POSTRIDER_DATADIR is not a setting; did you mean POSTRIDER_DATA_DIR?"}, warnings)
}
