package mailer

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOnlyLoopbackOrAnOptionGoesWithoutTLS(t *testing.T) {
	t.Parallel()
	for url, want := range map[string]struct {
		address  string
		security security
		exposed  bool
	}{
		"smtp://u:p@mail.example":            {"mail.example:587", startTLS, false},
		"smtp://u:p@10.0.0.1:25":             {"10.0.0.1:25", startTLS, false},
		"smtp://u:p@localhost.example":       {"localhost.example:587", startTLS, false},
		"smtps://u:p@localhost":              {"localhost:465", implicitTLS, false},
		"smtp://u:p@[::1]:25":                {"[::1]:25", noTLS, false},
		"smtp://u:p@mail.example:25?tls=off": {"mail.example:25", noTLS, true},
	} {
		server, err := ParseURL(url)
		require.NoError(t, err)
		assert.Equal(t, want.address, server.String())
		assert.Equal(t, want.security, server.security, url)
		assert.Equal(t, want.exposed, server.ExposesPassword(), url)
	}
}
