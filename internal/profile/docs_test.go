package profile_test

import (
	"bytes"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func readDoc(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(docs + path)
	require.NoError(t, err)
	return string(text)
}

func TestReceiversGuideVerifiesRealRequests(t *testing.T) {
	t.Parallel()
	const secret = "a carried-over sécret"
	f := load(t, "rialto").Format
	m := newMessage(f, secret)
	headers, err := f.Headers(m)
	require.NoError(t, err)
	signature := headers.Get("X-Rialto-Signature")

	for _, c := range []struct {
		language, file string
		command        []string
	}{
		{"go", "verify.go", []string{"go", "run"}},
		{"js", "verify.mjs", []string{"node"}},
		{"python", "verify.py", []string{"python3"}},
	} {
		t.Run(c.language, func(t *testing.T) {
			t.Parallel()
			path := "examples/verify/" + c.file
			shown := regexp.MustCompile("(?s)```" + c.language + "\n(.*?)```").FindStringSubmatch(readDoc(t, "receiving.md"))
			require.NotNil(t, shown)
			require.Contains(t, readDoc(t, path), shown[1], "the page shows the code that is run")

			if _, err := exec.LookPath(c.command[0]); err != nil {
				require.Empty(t, os.Getenv("CI"), "CI must have %s", c.command[0])
				t.Skipf("install %s to run this example", c.command[0])
			}
			verdict := func(signature string, body []byte) string {
				program := exec.CommandContext(t.Context(), c.command[0], append(c.command[1:], docs+path, signature)...)
				program.Env = append(os.Environ(), "WEBHOOK_SECRET="+secret)
				program.Stdin = bytes.NewReader(body)
				program.Stderr = t.Output()
				out, err := program.Output()
				word := strings.TrimSpace(string(out))
				assert.Equal(t, word == "valid", err == nil, "the exit status agrees with %q", word)
				return word
			}
			assert.Equal(t, "valid", verdict(signature, m.Body))
			assert.Equal(t, "invalid", verdict(signature, bytes.Replace(m.Body, []byte("1.10"), []byte("9.10"), 1)))
			assert.Equal(t, "invalid", verdict("é", m.Body))
		})
	}
}

func TestManualShowsRealProfilesAndRequests(t *testing.T) {
	t.Parallel()
	page := readDoc(t, "profiles.md")
	assert.Contains(t, page, readDoc(t, "examples/profiles/github.yaml"))
	assert.Contains(t, page, readDoc(t, "examples/profiles/stripe.yaml"))

	request, secret, err := load(t, "rialto").Sample()
	require.NoError(t, err)
	assert.Contains(t, readDoc(t, "receiving.md"), request)
	assert.Contains(t, readDoc(t, "receiving.md"), secret)
}
