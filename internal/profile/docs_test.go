package profile_test

import (
	"os"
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
