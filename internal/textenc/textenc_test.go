package textenc_test

import (
	"bytes"
	"errors"
	"flag"
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"pgregory.net/rapid"

	"github.com/postrider-dev/postrider/internal/textenc"
)

func TestMain(m *testing.M) {
	// The command line is parsed later, so -rapid.seed still wins.
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

var marked = []encoding.Encoding{
	unicode.UTF8BOM,
	unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
	utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
}

func TestMarkedTextReadsAsItWasWritten(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		text := "{\r\n\uFFFD😀" + rapid.String().Draw(t, "text")
		raw, err := rapid.SampledFrom(marked).Draw(t, "encoding").NewEncoder().Bytes([]byte(text))
		require.NoError(t, err)

		got, err := textenc.Decode(raw, rapid.SampledFrom([]string{"", "utf-8", "latin1", "nonsense"}).Draw(t, "charset"))
		require.NoError(t, err)
		require.Equal(t, text, string(got))
		require.NoError(t, iotest.TestReader(textenc.NewReader(iotest.OneByteReader(bytes.NewReader(raw))), []byte(text)))
	})
}

func TestDeclaredCharsetsAreDecoded(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ charset, raw, want string }{
		{"", "", ""},
		{`"UTF8"`, "é", "é"},
		{"us-ascii", "é", "é"},
		{"ISO-8859-1", "caf\xe9", "café"},
		{"windows-1252", "\x80 5", "€ 5"},
		{"IBM437", "\x82", "é"},
		{"Shift_JIS", "\x93\xfa\x96\x7b", "日本"},
		{"gb18030", "a\x84\x31\xa4\x37", "a\uFFFD"},
		{"utf-16", "{\x00}\x00", "{}"},
		{"utf-16", "\x00{\x00}", "{}"},
		{"UTF-16LE", "\xe5\x65", "日"},
		{"utf-16be", "\x65\xe5", "日"},
		{"utf-32", "{\x00\x00\x00", "{"},
		{"utf-32be", "\x00\x00\x00{", "{"},
	} {
		got, err := textenc.Decode([]byte(c.raw), c.charset)
		require.NoError(t, err, c.charset)
		assert.Equal(t, c.want, string(got), c.charset)
	}
}

func TestUnreadableTextSaysWhy(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ charset, raw, want string }{
		{"", "caf\xe9 noir", "not valid UTF-8 at byte offset 3"},
		{"", "\xef\xbb\xbfab\xff", "not valid UTF-8 at byte offset 5"},
		{"", "ab\xe2\x82", "not valid UTF-8 at byte offset 2"},
		{"", "\xff\xfea\x00b", "not valid UTF-16LE at byte offset 4"},
		{"", "\xfe\xff\x00a\xd8\x00\x00b", "not valid UTF-16BE at byte offset 4"},
		{"", "\xff\xfe\x00\x00\x00\x00\x11\x00", "not valid UTF-32LE at byte offset 4"},
		{"", "{\x00}\x00", "UTF-16LE with no byte-order mark"},
		{"utf-8", "\x00{\x00}", "UTF-16BE with no byte-order mark"},
		{"", "{\x00\x00\x00", "UTF-32LE with no byte-order mark"},
		{"shift_jis", "a\x93\xfa\x93", "not valid SHIFT_JIS at byte offset 3"},
		{"euc-kr", "ab\xff\xffc", "not valid EUC-KR at byte offset 2"},
		{"windows-1253", "ab\xd2", "not valid WINDOWS-1253 at byte offset 2"},
		{"klingon", "a", `"klingon" is not supported`},
		{"utf-7", "a", `"utf-7" is not supported`},
		{"iso-2022-kr", "a", `"iso-2022-kr" is not supported`},
	} {
		_, err := textenc.Decode([]byte(c.raw), c.charset)
		assert.ErrorContains(t, err, c.want)
	}
}

func TestCleanTextIsNotCopied(t *testing.T) {
	t.Parallel()
	raw := []byte("{\"é\":1}\r\n")
	got, err := textenc.Decode(raw, "")
	require.NoError(t, err)
	assert.Equal(t, raw, got)
	assert.Same(t, &raw[0], &got[0])
}

func TestReaderAgreesWithDecode(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		pieces := rapid.SampledFrom([]string{"a", "\x00", "é", "\xff\xfe", "\xfe\xff", "\xef\xbb\xbf", "\xd8", "\xdc", "😀"})
		raw := []byte(strings.Join(rapid.SliceOf(pieces).Draw(t, "raw"), ""))
		want, wantErr := textenc.Decode(raw, "")
		got, err := io.ReadAll(textenc.NewReader(iotest.DataErrReader(iotest.OneByteReader(bytes.NewReader(raw)))))
		require.Equal(t, wantErr, err)
		if err == nil {
			require.Equal(t, string(want), string(got))
		}
	})
}

func TestReaderYieldsEverythingBeforeAnInvalidByte(t *testing.T) {
	t.Parallel()
	good := strings.Repeat("日本\n", 100_000)
	got, err := io.ReadAll(textenc.NewReader(strings.NewReader(good + "\xff more")))
	assert.Equal(t, &textenc.InvalidError{Encoding: "UTF-8", Offset: int64(len(good))}, err)
	assert.Equal(t, good, string(got))
}

func TestReaderPassesOnItsSourcesError(t *testing.T) {
	t.Parallel()
	broken := errors.New("the disk failed")
	_, err := io.ReadAll(textenc.NewReader(io.MultiReader(strings.NewReader("text\xe2"), iotest.ErrReader(broken))))
	assert.ErrorIs(t, err, broken)
}
