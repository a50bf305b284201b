package textenc

import (
	"bytes"
	"encoding/binary"
	"unicode/utf16"
	"unicode/utf8"
)

// form is one of Unicode's encodings.
type form struct {
	name  string
	mark  []byte
	unit  int
	order binary.ByteOrder
}

var (
	formUTF8    = &form{name: "UTF-8", mark: []byte{0xEF, 0xBB, 0xBF}, unit: 1}
	formUTF16LE = &form{name: "UTF-16LE", mark: []byte{0xFF, 0xFE}, unit: 2, order: binary.LittleEndian}
	formUTF16BE = &form{name: "UTF-16BE", mark: []byte{0xFE, 0xFF}, unit: 2, order: binary.BigEndian}
	formUTF32LE = &form{name: "UTF-32LE", mark: []byte{0xFF, 0xFE, 0, 0}, unit: 4, order: binary.LittleEndian}
	formUTF32BE = &form{name: "UTF-32BE", mark: []byte{0, 0, 0xFE, 0xFF}, unit: 4, order: binary.BigEndian}

	// UTF-32 comes first, since its marks and letters begin like those of UTF-16.
	forms = []*form{formUTF32LE, formUTF32BE, formUTF16LE, formUTF16BE, formUTF8}
)

// headSize is how many bytes tell the forms apart.
const headSize = 4

func markedForm(head []byte) (*form, bool) {
	for _, f := range forms {
		if bytes.HasPrefix(head, f.mark) {
			return f, true
		}
	}
	return nil, false
}

// refuseUnmarked catches wide text, which would otherwise pass as UTF-8 full of NULs.
func refuseUnmarked(head []byte) error {
	for _, f := range forms {
		if f != formUTF8 && f.startsWithLatin(head) {
			return &UnmarkedError{Encoding: f.name}
		}
	}
	return nil
}

// detectByteOrder picks the byte order that a charset left open. Unicode's default is big-endian.
func detectByteOrder(head []byte, little, big *form) *form {
	if little.startsWithLatin(head) {
		return little
	}
	return big
}

func (f *form) startsWithLatin(head []byte) bool {
	r, size := f.next(head)
	return size > 0 && r > 0 && r <= 0xFF
}

// The sizes that next gives when there is no character.
const (
	sizeShort   = 0
	sizeInvalid = -1
)

// next reads the first character of src.
func (f *form) next(src []byte) (r rune, size int) {
	if len(src) < f.unit {
		return 0, sizeShort
	}
	switch f.unit {
	case 1:
		if !utf8.FullRune(src) {
			return 0, sizeShort
		}
		r, size = utf8.DecodeRune(src)
		if r == utf8.RuneError && size == 1 {
			return 0, sizeInvalid
		}
		return r, size
	case 2:
		r = rune(f.order.Uint16(src))
		if !utf16.IsSurrogate(r) {
			return r, 2
		}
		if len(src) < 4 {
			return 0, sizeShort
		}
		r = utf16.DecodeRune(r, rune(f.order.Uint16(src[2:])))
		if r == utf8.RuneError {
			return 0, sizeInvalid
		}
		return r, 4
	default:
		point := f.order.Uint32(src)
		if point > utf8.MaxRune || !utf8.ValidRune(rune(point)) {
			return 0, sizeInvalid
		}
		return rune(point), 4
	}
}

// convert appends src to dst as UTF-8, as far as the first character that is cut short or invalid.
func (f *form) convert(dst, src []byte) (text []byte, used int, invalid bool) {
	if f == formUTF8 && utf8.Valid(src) {
		return append(dst, src...), len(src), false
	}
	for {
		r, size := f.next(src[used:])
		if size <= 0 {
			return dst, used, size == sizeInvalid
		}
		dst = utf8.AppendRune(dst, r)
		used += size
	}
}
