package models

import (
	"encoding/binary"
	"math/bits"
	"strings"

	"github.com/google/uuid"
)

// Base62Length is the number of characters in an id that Base62 writes.
const Base62Length = 27

// base62Digits are in the order of ASCII, so that ids sort as their UUIDs do.
const base62Digits = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"

// Base62 writes a UUID in digits and letters, padded with zeros. Receivers store the result, so it never changes.
func Base62(id uuid.UUID) string {
	high := binary.BigEndian.Uint64(id[:8])
	low := binary.BigEndian.Uint64(id[8:])
	text := make([]byte, Base62Length)
	for i := Base62Length - 1; i >= 0; i-- {
		var rest uint64
		high, rest = bits.Div64(0, high, 62)
		low, rest = bits.Div64(rest, low, 62)
		text[i] = base62Digits[rest]
	}
	return string(text)
}

// IsBase62 reports whether text has the form that Base62 writes. Its value may be too large for a UUID.
func IsBase62(text string) bool {
	return len(text) == Base62Length && strings.Trim(text, base62Digits) == ""
}

// ParseBase62 returns the UUID that Base62 writes as text, or uuid.Nil if there is none.
func ParseBase62(text string) uuid.UUID {
	if !IsBase62(text) {
		return uuid.Nil
	}
	var id uuid.UUID
	for _, digit := range text {
		carry := strings.IndexRune(base62Digits, digit)
		for i := len(id) - 1; i >= 0; i-- {
			carry += int(id[i]) * 62
			id[i] = byte(carry)
			carry >>= 8
		}
		if carry != 0 {
			return uuid.Nil
		}
	}
	return id
}
