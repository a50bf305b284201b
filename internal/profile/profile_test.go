package profile_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"github.com/postrider-dev/postrider/internal/profile"
)

// minimal has 8 lines, so what a test adds to it starts on line 9.
const minimal = `name: acme
format:
  body: "{data}"
  headers:
    X-Signature: "{signature}"
  signature:
    signs: "{body}"
    encoding: hex
`

func changed(from, to string) string { return strings.Replace(minimal, from, to, 1) }

func TestEachProblemNamesItsLineAndItsFix(t *testing.T) {
	t.Parallel()
	header := func(line string) string { return changed("  signature:", "    "+line+"\n  signature:") }
	schema := func(lines string) string { return minimal + "catalog:\n  a.b:\n    schema:\n      " + lines }
	for _, c := range []struct {
		source string
		line   int
		text   string
	}{
		{"# nothing\n", 1, "the file is empty"},
		{"- a\n", 1, "must hold keys and values"},
		{minimal + "---\nname: other\n", 10, "one profile to a file"},
		{changed("    encoding", "\tencoding"), 8, "indent with spaces"},
		{changed("    encoding", "   encoding"), 8, "check the indentation"},
		{changed(`"{body}"`, `{sent_at}.{body}`), 7, "put quotes around"},
		{"```yaml\n" + minimal + "```\n", 1, "remove the Markdown fence"},
		{changed("name: ", "name:\u00a0"), 1, "no-break space"},
		{changed(`"{signature}"`, `“{signature}”`), 5, "curly quotes"},
		{minimal + "policy: *nowhere\n", 9, "not valid YAML"},
		{minimal + "# caf\xe9\n", 9, "not valid UTF-8 at byte offset"},
		{minimal + "catalog: &a\n  b: *a\n", 10, "refer to itself"},
		{changed("name: acme\n", ""), 1, "lacks name"},
		{changed("acme", "Acme Inc"), 1, "lower-case letters"},
		{changed("acme", "rialto"), 1, "give this profile another name"},
		{minimal + "name: again\n", 9, "already on line 1"},
		{changed("headers", "haeders"), 4, `did you mean "headers"?`},
		{changed(`"{data}"`, `{data}`), 3, `write "{data}", in quotes`},
		{changed(`"{data}"`, `{id: "{event_id}"}`), 3, "{data} 0 times"},
		{changed(`"{data}"`, `"x{data}"`), 3, `write "{data}" alone`},
		{changed(`"{data}"`, `["{data}", "{sent_at}"]`), 3, "cannot be in the body"},
		{changed(`"{data}"`, `["{data}", 0x1F]`), 3, "plain decimal"},
		{changed(`"{signature}"`, `fixed`), 4, "{signature} 0 times"},
		{header(`X-Id: "{eventid}"`), 6, `did you mean "event_id"?`},
		{header(`X-At: "{sent_at:unx}"`), 6, `did you mean "unix"?`},
		{header(`X-Id: "{event_id"`), 6, "never closed"},
		{header(`X-Id: "a}"`), 6, "write }}"},
		{header(`X-Id: "a\r\nb"`), 6, "line break"},
		{header(`X-Id:`), 6, "needs a single value"},
		{header(`X Id: a`), 6, "cannot be a header's name"},
		{header(`host: a`), 6, "belongs to the HTTP connection"},
		{header(`x-signature: a`), 6, "already on line 5"},
		{changed(`"{body}"`, `"{event_id}"`), 7, "add {body} to signs"},
		{changed(`"{body}"`, `"{body:upper}"`), 7, "takes no style"},
		{changed(`"{body}"`, `"{sent_at:unix}.{body}"`), 7, "{sent_at:unix} is signed but never sent"},
		{minimal + "catalog:\n  a.b:\n    entity_id: walletId\n", 11, "names no field of the data"},
		{minimal + "catalog:\n  a.b:\n    entity_id: '{walletId}'\n", 11, "as in {data.id}"},
		{minimal + "catalog:\n  a.b:\n    entity_id: '{data.a..b}'\n", 11, "is not a field of the data"},
		{minimal + "catalog:\n  a.b:\n    entity_id: {data.id}\n", 11, `write "{data.id}", in quotes`},
		{minimal + "policy:\n  rotation_overlap: 721h\n", 10, "from 0 to 720h"},
		{changed("hex", "base46"), 8, `did you mean "base64"?`},
		{changed("    encoding: hex\n", ""), 6, "lacks encoding"},
		{minimal + "    prefix: \"t={sent_at},\"\n", 9, "fixed text"},
		{minimal + "    ed25519: {prefix: ed=}\n", 9, "give signature a separator"},
		{minimal + "routes: [outbound, unprefixed]\n", 9, "keep one of them"},
		{minimal + "policy:\n  retry_schedule: 30s, 1m\n", 10, "[brackets]"},
		{minimal + "policy:\n  retry_schedule:\n    - 30s\n    - 2d\n", 12, "such as 30s, 15m or 48h"},
		{minimal + "policy:\n  retry_schedule: [0s]\n", 10, "cannot be 0"},
		{minimal + "policy:\n  attempt_timeout: 6m\n", 10, "at most 5m"},
		{minimal + "policy:\n  max_endpoints: -1\n", 10, "0 for no limit"},
		{minimal + "policy:\n  disable_on_gone: maybe\n", 10, "true or false"},
		{minimal + "catalog:\n  kyc.*:\n", 10, "cannot be an event type"},
		{minimal + "catalog:\n  endpoint.disabled:\n", 10, "choose another name"},
		{schema("properties:\n        id:\n          type: text\n"), 14, "not valid JSON Schema"},
		{schema("$ref: other.json\n"), 11, "only references within the schema"},
	} {
		_, err := profile.Parse("acme.yaml", []byte(c.source))
		var report *profile.FileError
		if assert.ErrorAs(t, err, &report, c.text) && assert.Len(t, report.Problems, 1, c.text) {
			assert.Contains(t, err.Error(), fmt.Sprintf("acme.yaml:%d: ", c.line))
			assert.Contains(t, err.Error(), c.text)
		}
	}
}

func TestEveryProblemIsReportedAtOnce(t *testing.T) {
	t.Parallel()
	_, err := profile.Parse("acme.yaml", []byte("policy: {max_endpoints: many}\n"+changed("hex", "octal")))
	require.Error(t, err)
	assert.Regexp(t, `^acme.yaml:1: .*\nacme.yaml:9: .*use one of hex, base64$`, err.Error())
}

func TestAliasExpansionIsLimited(t *testing.T) {
	t.Parallel()
	var file strings.Builder
	file.WriteString("a0: &a0 [x, x]\n")
	for i := range 50 {
		fmt.Fprintf(&file, "a%[2]d: &a%[2]d [*a%[1]d, *a%[1]d]\n", i, i+1)
	}
	_, err := profile.Parse("acme.yaml", []byte(file.String()))
	assert.ErrorContains(t, err, "too large with its aliases")
}

func TestOwnKeysOverrideMergedOnes(t *testing.T) {
	t.Parallel()
	p, err := profile.Parse("acme.yaml", []byte(minimal+`catalog:
  a: &a {group: A, source: first}
  b: {<<: *a, source: after}
  c: {source: before, <<: [*a]}
`))
	require.NoError(t, err)
	for i, want := range []string{"first", "after", "before"} {
		assert.Equal(t, want, p.Catalog[i].Source)
		assert.Equal(t, "A", p.Catalog[i].Group)
	}
}

func TestPolicyHasDefaultsAndMayHaveNoRetries(t *testing.T) {
	t.Parallel()
	p, err := profile.Parse("acme.yaml", []byte(minimal))
	require.NoError(t, err)
	assert.Equal(t, "signature in X-Signature; attempts: 8; timeout: 30s; event types: 0", p.Summary())

	p, err = profile.Parse("acme.yaml", []byte(minimal+"policy: {retry_schedule: [], max_endpoints: 0}"))
	require.NoError(t, err)
	assert.Empty(t, p.Policy.RetrySchedule)
	assert.Zero(t, p.Policy.MaxEndpoints)
}

func TestFilesFromWindowsReadTheSame(t *testing.T) {
	t.Parallel()
	text := source(t, "custody") + "  extra:\n    description: |\n      Café,\n      in two lines.\n"
	want, err := profile.Parse("custody.yaml", []byte(text))
	require.NoError(t, err)
	for _, saved := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
	} {
		raw, err := saved.NewEncoder().Bytes([]byte(strings.ReplaceAll(text, "\n", "\r\n")))
		require.NoError(t, err)
		path := filepath.Join(t.TempDir(), "custody.yaml")
		require.NoError(t, os.WriteFile(path, raw, 0o600))
		got, err := profile.Load(path)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
}

func TestUnknownNamesGetTheNearestMatch(t *testing.T) {
	t.Parallel()
	_, err := profile.Load("rialtto")
	require.ErrorContains(t, err, `neither a file nor a built-in profile; did you mean "rialto"?`)
	_, err = profile.Source("../profile")
	require.ErrorContains(t, err, "use one of custody, fractal, rialto, rialto-bridge, rillet, standard, svix")
}

func TestBuiltInNameMayKeepItsFormatWithAnotherPolicy(t *testing.T) {
	t.Parallel()
	const id, stamp = "    webhook-id: \"{event_id}\"\n", "    webhook-timestamp: \"{sent_at:unix}\"\n"
	text := strings.NewReplacer("max_endpoints: 50", "max_endpoints: 7", id+stamp, stamp+id,
		"{timestamp}", "{timestamp:millis}").Replace(source(t, "standard"))
	p, err := profile.Parse("mine.yaml", []byte(text+"catalog: {order.paid: {}}\n"))
	require.NoError(t, err)
	assert.Equal(t, 7, p.Policy.MaxEndpoints)
	formats, err := profile.NewFormats(p)
	require.NoError(t, err)
	assert.Equal(t, profile.Names(), formats.Names())
}

func TestOneNameCannotStandForTwoFormats(t *testing.T) {
	t.Parallel()
	parse := func(text string) *profile.Profile {
		p, err := profile.Parse("acme.yaml", []byte(text))
		require.NoError(t, err)
		return p
	}
	formats, err := profile.NewFormats(parse(minimal), parse(minimal))
	require.NoError(t, err)
	assert.Equal(t, append([]string{"acme"}, profile.Names()...), formats.Names())

	for _, other := range []string{
		changed("hex", "base64"),
		changed("X-Signature", "X-Hash"),
		changed(`"{data}"`, `["{data}"]`),
		changed(`"{body}"`, `"v0:{body}"`),
		minimal + "  secret: {key: decoded}\n",
	} {
		_, err = profile.NewFormats(parse(minimal), parse(other))
		assert.ErrorContains(t, err, `two different formats are named "acme"`)
	}
}
