// Package textenc owns text encodings: it converts users' text to UTF-8, however their editor or client saved it.
// It never guesses: bytes that it cannot read are an error, not a replacement character.
package textenc

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// InvalidError reports bytes that mean nothing in the text's encoding.
type InvalidError struct {
	Encoding string
	// Offset counts the input's bytes from 0, its byte-order mark included.
	Offset int64
}

func (e *InvalidError) Error() string {
	return fmt.Sprintf("the text is not valid %s at byte offset %d; save it as UTF-8", e.Encoding, e.Offset)
}

// UnmarkedError reports UTF-16 or UTF-32 that neither a mark nor a charset announced.
type UnmarkedError struct{ Encoding string }

func (e *UnmarkedError) Error() string {
	return fmt.Sprintf("the text looks like %s with no byte-order mark; save it as UTF-8, or with the mark", e.Encoding)
}

// CharsetError reports a declared charset that cannot be read.
type CharsetError struct{ Charset string }

func (e *CharsetError) Error() string {
	return fmt.Sprintf("the charset %.40q is not supported; use UTF-8", e.Charset)
}

// Decode returns raw as UTF-8 without a byte-order mark. Line ends are left alone.
//
// charset is the parameter of a Content-Type, or empty for UTF-8. A byte-order mark overrides it.
// When raw is UTF-8 already, the result shares its memory.
func Decode(raw []byte, charset string) ([]byte, error) {
	if f, ok := markedForm(raw); ok {
		return f.decode(raw, len(f.mark))
	}
	label := strings.ToLower(strings.Trim(charset, "\"' \t"))
	switch strings.ReplaceAll(strings.ReplaceAll(label, "-", ""), "_", "") {
	case "", "utf8", "ascii", "usascii": // clients that declare ASCII often send UTF-8
		if err := refuseUnmarked(raw); err != nil {
			return nil, err
		}
		return formUTF8.decode(raw, 0)
	case "utf16":
		return detectByteOrder(raw, formUTF16LE, formUTF16BE).decode(raw, 0)
	case "utf32":
		return detectByteOrder(raw, formUTF32LE, formUTF32BE).decode(raw, 0)
	case "utf16le":
		return formUTF16LE.decode(raw, 0)
	case "utf16be":
		return formUTF16BE.decode(raw, 0)
	case "utf32le":
		return formUTF32LE.decode(raw, 0)
	case "utf32be":
		return formUTF32BE.decode(raw, 0)
	default:
		return decodeLegacy(raw, label)
	}
}

// decode converts the whole of raw from the offset start on.
func (f *form) decode(raw []byte, start int) ([]byte, error) {
	src := raw[start:]
	if f == formUTF8 && utf8.Valid(src) {
		return src, nil
	}
	text, used, _ := f.convert(make([]byte, 0, len(src)/f.unit), src)
	if used < len(src) {
		return nil, &InvalidError{Encoding: f.name, Offset: int64(start + used)}
	}
	return text, nil
}
