// Package textcheck owns the rule for users' free text: bounded, valid UTF-8, and free of control characters.
// Its errors complete a sentence that starts with the name of a field.
package textcheck

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// MaxName is the most bytes of a name, key or id.
const MaxName = 255

// Line accepts one line of at most limit bytes.
func Line(text string, limit int) error {
	if len(text) > limit {
		return fmt.Errorf("is %d bytes long; the limit is %d", len(text), limit)
	}
	if !utf8.ValidString(text) {
		return errors.New("is not UTF-8")
	}
	if at := strings.IndexFunc(text, unicode.IsControl); at >= 0 {
		return fmt.Errorf("has a line break or another control character at byte %d; remove it", at)
	}
	return nil
}

var breaksAsSpaces = strings.NewReplacer("\r", " ", "\n", " ", "\t", " ")

// Lines is Line for text that may have line breaks and tabs.
func Lines(text string, limit int) error { return Line(breaksAsSpaces.Replace(text), limit) }
