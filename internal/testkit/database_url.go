package testkit

import (
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// URLAt returns a database's URL with another host:port, or with several for a client to try in turn.
// The URLs of Postgres have a query, so a test can append "&target_session_attrs=read-write".
func URLAt(t testing.TB, databaseURL string, addresses ...string) string {
	t.Helper()
	parsed, err := url.Parse(databaseURL)
	require.NoError(t, err)
	parsed.Host = strings.Join(addresses, ",")
	return parsed.String()
}

// RelayDatabase starts a relay to a database's server, and returns it with the URL that leads through it.
func RelayDatabase(t testing.TB, databaseURL string) (*Relay, string) {
	t.Helper()
	parsed, err := url.Parse(databaseURL)
	require.NoError(t, err)
	relay := NewRelay(t, parsed.Host)
	return relay, URLAt(t, databaseURL, relay.Address())
}
