package settings

import (
	"os"
	"testing"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// profileBeside returns the profile of a command that runs in a folder with this LocalFile.
func profileBeside(t *testing.T, file string, env map[string]string, args ...string) (string, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile(LocalFile, []byte(file), 0o600))
	require.NoError(t, os.WriteFile("other.yaml", []byte("profile: other"), 0o600))
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.String(ConfigFlag, "", "")
	profile := flags.String("profile", "default", "")
	require.NoError(t, flags.Parse(args))

	getenv := func(name string) string { return env[name] }
	if _, err := UseLocalFile(flags, getenv); err != nil {
		return "", err
	}
	err := Apply(flags, known, getenv)
	return *profile, err
}

func TestTheLocalFileIsReadOnlyIfItAsks(t *testing.T) {
	for file, want := range map[string]string{
		"auto-load: true\nprofile: local":              "local",
		"\ufeffauto_load: true\r\nprofile: local\r\n":  "local",
		"profile: local":                               "default",
		"auto-load: false\nprofile: local":             "default",
		"# auto-load: true\nprofile: local":            "default",
		"kind: Deployment\nspec:\n  auto-load: true\n": "default",
		"{{ not: YAML \xff":                            "default",
		"":                                             "default",
	} {
		got, err := profileBeside(t, file, nil)
		require.NoError(t, err, "%q", file)
		assert.Equal(t, want, got, "%q", file)

		value, err := LocalValue("profile")
		require.NoError(t, err)
		assert.Equal(t, want == "local", value == "local", "%q", file)
	}
}

func TestFlagsAndVariablesOverrideTheLocalFile(t *testing.T) {
	for _, c := range []struct {
		env  map[string]string
		args []string
		want string
	}{
		{args: []string{"--profile=flag"}, want: "flag"},
		{args: []string{"--config=other.yaml"}, want: "other"},
		{args: []string{"--config=" + LocalFile}, want: "local"},
		{args: []string{"--config="}, want: "default"},
		{env: map[string]string{"POSTRIDER_PROFILE": "variable"}, want: "variable"},
		{env: map[string]string{"POSTRIDER_CONFIG": "other.yaml"}, want: "other"},
	} {
		got, err := profileBeside(t, "auto-load: true\nprofile: local", c.env, c.args...)
		require.NoError(t, err)
		assert.Equal(t, c.want, got)
	}
}

func TestASlipInTheLocalFileIsAnError(t *testing.T) {
	for file, want := range map[string]string{
		"auto-load: true\n profile: local":  "postrider.yaml: yaml: line 2",
		"auto-load: true\nprofil: local":    `postrider.yaml:2: "profil" is not a setting; did you mean profile?`,
		"auto-load: maybe":                  `postrider.yaml:1: "auto-load" must be true or false`,
		"auto-load: true\n# caf\xe9":        "save it as UTF-8",
		"auto-load: true\nauto-load: false": "is set twice",
	} {
		_, err := profileBeside(t, file, nil)
		assert.ErrorContains(t, err, want)
	}
}

func TestAFolderNamedLikeTheLocalFileIsPassedOver(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.Mkdir(LocalFile, 0o700))
	value, err := LocalValue("profile")
	require.NoError(t, err)
	require.Empty(t, value)
}
