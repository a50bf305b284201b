package settings

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/require"
)

type secrets struct {
	token    string
	keys     []string
	warnings []string
}

func write(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "secret")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func loadSecrets(t *testing.T, env map[string]string, args ...string) (secrets, error) {
	var s secrets
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.String(ConfigFlag, "", "")
	flags.StringVar(&s.token, "token", "", "")
	flags.StringSliceVar(&s.keys, "key", nil, "")
	AddFileFlags(flags, []string{"token", "key", "of-another-command"})
	require.NoError(t, flags.Parse(args))
	err := Apply(flags, []string{"token", "token-file"}, func(name string) string { return env[name] })
	s.warnings = SuspectSecrets(flags)
	return s, err
}

func TestASecretsFileMayEndAsAnyEditorLeavesIt(t *testing.T) {
	for _, text := range []string{"abc", "abc\n", "abc\r\n", "\ufeffabc\n\n", "\xff\xfea\x00b\x00c\x00\r\x00\n\x00"} {
		s, err := loadSecrets(t, map[string]string{"POSTRIDER_TOKEN_FILE": write(t, text), "POSTRIDER_KEY_FILE": write(t, "a=\r\n\nb=, c=\n")})
		require.NoError(t, err)
		require.Equal(t, secrets{token: "abc", keys: []string{"a=", "b=", "c="}}, s)
	}
}

func TestAFileThatHoldsNoSecretIsAnError(t *testing.T) {
	for path, want := range map[string]string{
		write(t, " \n"):                        "is empty",
		write(t, "hunter2\nmore"):              "has several lines",
		write(t, string(make([]byte, 100000))): "too large",
		filepath.Join(t.TempDir(), "missing"):  "missing: no such file",
		t.TempDir():                            "is a directory",
		"postgres://user:hunter2@host/db":      "not the secret itself",
		"hunter2":                              "not the secret itself",
	} {
		_, err := loadSecrets(t, map[string]string{"POSTRIDER_TOKEN_FILE": path})
		require.ErrorContains(t, err, "POSTRIDER_TOKEN_FILE")
		require.ErrorContains(t, err, want)
		require.NotContains(t, err.Error(), "hunter2")
	}
}

func TestASecretAndItsFileFollowTheUsualPrecedence(t *testing.T) {
	file := write(t, "file\n")
	for _, test := range []struct {
		env  map[string]string
		args []string
		want string
	}{
		{env: map[string]string{"POSTRIDER_TOKEN_FILE": "/missing"}, args: []string{"--token=flag"}, want: "flag"},
		{env: map[string]string{"POSTRIDER_TOKEN": "variable"}, args: []string{"--token-file", file}, want: "file"},
		{env: map[string]string{"POSTRIDER_TOKEN_FILE": file}, args: []string{"--config", write(t, "token: yaml")}, want: "file"},
		{args: []string{"--config", write(t, "token-file: "+file)}, want: "file"},
		{env: map[string]string{"POSTRIDER_TOKEN": "file", "POSTRIDER_TOKEN_FILE": file}, want: "file"},
	} {
		s, err := loadSecrets(t, test.env, test.args...)
		require.NoError(t, err)
		require.Equal(t, test.want, s.token)
	}
	_, err := loadSecrets(t, map[string]string{"POSTRIDER_TOKEN": "other", "POSTRIDER_TOKEN_FILE": file})
	require.EqualError(t, err, "--token (POSTRIDER_TOKEN) and --token-file (POSTRIDER_TOKEN_FILE) are both set, and differ; keep one")
}

func TestAMangledSecretIsNamedButNotShown(t *testing.T) {
	for secret, want := range map[string]string{
		`"hunter2"`: "quotes", "'hunter2'": "quotes", "hunter2 ": "white space", " ": "blank", "${hunter2}": "placeholder",
		"Bearer hunter2": "header", "POSTRIDER_TOKEN=hunter2": "variable's name", write(t, "hunter2"): "_FILE",
	} {
		s, err := loadSecrets(t, nil, "--token", secret)
		require.NoError(t, err)
		require.Len(t, s.warnings, 1, secret)
		require.Contains(t, s.warnings[0], want)
		require.NotContains(t, s.warnings[0], "hunter2")
	}
}

func TestAnOriginIsWrittenAsBrowsersSendIt(t *testing.T) {
	for text, want := range map[string]string{
		"HTTPS://App.Example.com:443/": "https://app.example.com", "http://localhost:3000": "http://localhost:3000",
		"http://[::1]:80": "http://[::1]", "https://*.example.com": "https://*.example.com", "*": "*",
	} {
		origin, err := Origin(text)
		require.NoError(t, err)
		require.Equal(t, want, origin)
	}
	for _, text := range []string{"example.com", "https://example.com/app", "null", "https://*example.com", "https://a@example.com", "https://example.com:99999", "https://bücher.example"} {
		_, err := Origin(text)
		require.ErrorContains(t, err, "is not an origin")
	}
}
