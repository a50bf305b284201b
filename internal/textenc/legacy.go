package textenc

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
)

var replacement = []byte(string(utf8.RuneError))

// decodeLegacy reads a charset that is not one of Unicode's forms.
func decodeLegacy(raw []byte, label string) ([]byte, error) {
	// The web's table goes first: like browsers, it reads Latin-1 as Windows-1252.
	charset, err := htmlindex.Get(label)
	if err != nil {
		charset, err = ianaindex.IANA.Encoding(label)
	}
	if err != nil || charset == nil || charset == encoding.Replacement {
		return nil, &CharsetError{Charset: label}
	}
	text, err := charset.NewDecoder().Bytes(raw)
	if err == nil && !bytes.Contains(text, replacement) {
		return text, nil
	}
	if offset := firstInvalid(charset, raw); offset < len(raw) || err != nil {
		return nil, &InvalidError{Encoding: strings.ToUpper(label), Offset: int64(offset)}
	}
	return text, nil
}

// firstInvalid finds the first bytes for which the decoder makes up a U+FFFD, or returns len(raw).
// The decoders do not say where, so it feeds them one character at a time.
func firstInvalid(charset encoding.Encoding, raw []byte) int {
	// A few charsets can spell U+FFFD itself. For the rest this stays empty.
	spelled, _ := charset.NewEncoder().Bytes(replacement)
	decoder := charset.NewDecoder()
	var out [32]byte
	start := 0
	for end := 1; end <= len(raw); end++ {
		made, used, _ := decoder.Transform(out[:], raw[start:end], end == len(raw))
		if bytes.Contains(out[:made], replacement) && !bytes.Equal(raw[start:start+used], spelled) {
			break
		}
		start += used
	}
	return start
}
