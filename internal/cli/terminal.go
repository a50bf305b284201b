package cli

import (
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/term"
)

func isTerminal(out io.Writer) bool {
	file, ok := out.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// isTerminalControl reports whether a terminal would act on r, or reorder or break a line for it, and not just show it.
func isTerminalControl(r rune) bool {
	return unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// escapeLine makes untrusted text one safe line, by escaping the characters that a terminal would act on.
func escapeLine(text string) string {
	var out strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if isTerminalControl(r) || (r == utf8.RuneError && size == 1) {
			out.WriteString(strings.Trim(strconv.QuoteToASCII(text[:size]), `"`))
		} else {
			out.WriteString(text[:size])
		}
		text = text[size:]
	}
	return out.String()
}

// escapeLines is like escapeLine, but keeps line breaks and indentation.
func escapeLines(text string) string {
	lines := strings.Split(strings.NewReplacer("\r\n", "\n", "\t", "    ").Replace(text), "\n")
	for i, line := range lines {
		lines[i] = escapeLine(line)
	}
	return strings.Join(lines, "\n")
}

// indented escapes and indents untrusted lines, so that they cannot be mistaken for the command's own output.
func indented(text string) string {
	return "    " + strings.ReplaceAll(escapeLines(strings.TrimRight(text, "\r\n")), "\n", "\n    ")
}

// escapeJSON escapes what encoding/json lets through, which can only be within strings.
func escapeJSON(text string) string {
	var out strings.Builder
	for _, r := range text {
		if r != '\n' && isTerminalControl(r) {
			fmt.Fprintf(&out, `\u%04x`, r)
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}
