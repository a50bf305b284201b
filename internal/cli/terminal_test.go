package cli

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestUntrustedTextCannotControlTheTerminal(t *testing.T) {
	t.Parallel()
	require.Equal(t, `é🙂 "a\b" \x1b[2J\u009b\x9b\u202e\r\n\t\x7f`, escapeLine("é🙂 \"a\\b\" \x1b[2J\u009b\x9b\u202e\r\n\t\x7f"))
	require.Equal(t, "    a\n    b\\rc", indented("a\r\nb\rc\n"))

	var out strings.Builder
	require.NoError(t, printJSON(&out, "é<\x1b\u009b\u202e\x7f", ""))
	require.Equal(t, `"é<\u001b\u009b\u202e\u007f"`+"\n", out.String())
}
