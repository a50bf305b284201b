package profile_test

import (
	"encoding/json"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/postrider-dev/postrider/internal/profile"
)

func FuzzProfileFile(f *testing.F) {
	f.Add(minimal)
	f.Add(source(f, "standard"))
	f.Add(changed(`"{data}"`, `{a: [1.5, !!null x, true, "{data}"], b: &b {c: "{source}"}, d: {<<: *b}}`))
	f.Add(minimal + "routes: [outbound]\ncatalog:\n  a: {schema: {type: object, $ref: '#', examples: [{a: 1}]}}\n")
	f.Fuzz(requireRefusedOrUsable)
}

func FuzzPlaceholders(f *testing.F) {
	f.Add("{event_id}", "t={sent_at:unix},{signature}", "{sent_at:unix}.{body}")
	f.Add(`{{"{ type_head : upper }"}}`, "{signature}}}", "{body}{type_head:upper}")
	f.Fuzz(func(t *testing.T, field, header, signs string) {
		requireRefusedOrUsable(t, strings.NewReplacer(
			`"{data}"`, `["{data}", `+strconv.Quote(field)+`]`,
			`"{signature}"`, strconv.Quote(header),
			`"{body}"`, strconv.Quote(signs),
		).Replace(minimal))
	})
}

// requireRefusedOrUsable holds that a file has problems with lines, or else
// makes valid JSON with the data in it and a signature that covers the body.
func requireRefusedOrUsable(t *testing.T, text string) {
	t.Helper()
	p, err := profile.Parse("fuzz.yaml", []byte(text))
	if err != nil {
		var report *profile.FileError
		require.ErrorAs(t, err, &report)
		require.NotEmpty(t, report.Problems)
		require.Positive(t, report.Problems[0].Line)
		return
	}
	f := p.Format
	m := newMessage(f, f.NewSecret())
	require.NoError(t, f.CheckSecret(m.Secrets[0]))
	require.True(t, json.Valid(m.Body), "%s", m.Body)
	require.Contains(t, string(m.Body), string(m.Event.Data))
	require.True(t, json.Valid(f.BodySchema(nil)))

	signed, err := f.Headers(m)
	require.NoError(t, err)
	m.Body = append(m.Body, ' ')
	tampered, err := f.Headers(m)
	require.NoError(t, err)
	name := f.Guide().SignatureHeader
	require.NotEqual(t, signed[name], tampered[name])
	_, _, err = p.Sample()
	require.NoError(t, err)
}
