package snippet

import (
	"fmt"
	"strconv"
	"strings"
	"text/template"
	"unicode/utf16"

	"github.com/postrider-dev/postrider/internal/profile"
)

// Node and Python hand over a header with one character for each byte. Their snippets keep all signed text in that form:
// "bytes" quotes such text, and "text" quotes what is compared with real characters, as a secret or a JSON key is.
var (
	nodeFuncs = template.FuncMap{
		"name":    camelCase,
		"lower":   strings.ToLower,
		"inc":     increment,
		"bytes":   quoteBytes,
		"text":    func(text string) string { return quoteText(text, surrogates) },
		"pattern": func(p pattern) string { return p.spell(func(text string) string { return escapeBytes(text, "/") }) },
		"path": func(path []profile.Step) string {
			return spellPath(path, func(key string) string { return quoteText(key, surrogates) })
		},
		"join": func(terms []term) string {
			return "`" + interpolate(terms, "`$\\", func(name string) string { return "${" + camelCase(name) + "}" }) + "`"
		},
	}
	pythonFuncs = template.FuncMap{
		"lower":   strings.ToLower,
		"inc":     increment,
		"bytes":   quoteBytes,
		"text":    func(text string) string { return quoteText(text, longEscape) },
		"pattern": func(p pattern) string { return p.spell(func(text string) string { return escapeBytes(text, `"`) }) },
		"path": func(path []profile.Step) string {
			return spellPath(path, func(key string) string { return quoteText(key, longEscape) })
		},
		"join": joinPython,
	}
	goFuncs = template.FuncMap{
		"name":    goName,
		"inc":     increment,
		"text":    strconv.Quote,
		"pattern": goPattern,
		"path":    func(path []profile.Step) string { return spellPath(path, strconv.Quote) },
		"join":    joinGo,
	}
)

func increment(i int) int { return i + 1 }

func camelCase(snake string) string {
	words := strings.Split(snake, "_")
	for i := 1; i < len(words); i++ {
		words[i] = strings.ToUpper(words[i][:1]) + words[i][1:]
	}
	return strings.Join(words, "")
}

func goName(snake string) string { return camelCase(strings.ReplaceAll(snake, "_id", "_ID")) }

// escapeBytes writes as \xNN each byte that is special, or is not printable ASCII.
func escapeBytes(text, special string) string {
	var escaped strings.Builder
	for _, b := range []byte(text) {
		if b < ' ' || b > '~' || strings.IndexByte(special, b) >= 0 {
			fmt.Fprintf(&escaped, `\x%02x`, b)
		} else {
			escaped.WriteByte(b)
		}
	}
	return escaped.String()
}

func quoteBytes(text string) string { return `"` + escapeBytes(text, `"\`) + `"` }

// quoteText returns a string literal in ASCII. astral escapes the characters that \uNNNN cannot.
func quoteText(text string, astral func(rune) string) string {
	var quoted strings.Builder
	for _, r := range text {
		switch {
		case r > 0xFFFF:
			quoted.WriteString(astral(r))
		case r > '~':
			fmt.Fprintf(&quoted, `\u%04x`, r)
		default:
			quoted.WriteString(escapeBytes(string(r), `"\`))
		}
	}
	return `"` + quoted.String() + `"`
}

func surrogates(r rune) string {
	high, low := utf16.EncodeRune(r)
	return fmt.Sprintf(`\u%04x\u%04x`, high, low)
}

func longEscape(r rune) string { return fmt.Sprintf(`\U%08x`, r) }

// spellPath writes a path as arguments: strings for keys, and numbers for indexes.
func spellPath(path []profile.Step, quote func(string) string) string {
	steps := make([]string, len(path))
	for i, step := range path {
		if step.InArray {
			steps[i] = strconv.Itoa(step.Index)
		} else {
			steps[i] = quote(step.Key)
		}
	}
	return strings.Join(steps, ", ")
}

// interpolate writes the inside of a string that has variables in it.
func interpolate(terms []term, special string, place func(name string) string) string {
	var text strings.Builder
	for _, t := range terms {
		if t.Variable != "" {
			text.WriteString(place(t.Variable))
		} else {
			text.WriteString(escapeBytes(t.Literal, special))
		}
	}
	return text.String()
}

func joinPython(terms []term) string {
	return `f"` + interpolate(terms, `"{}\`, func(name string) string { return "{" + name + "}" }) + `"`
}

// joinGo writes the signed text as one sum of strings.
func joinGo(runs []run) string {
	var operands []string
	for _, r := range runs {
		if r.Body {
			operands = append(operands, "string(body)")
		}
		for _, t := range r.Terms {
			if t.Variable != "" {
				operands = append(operands, goName(t.Variable))
			} else {
				operands = append(operands, strconv.Quote(t.Literal))
			}
		}
	}
	return strings.Join(operands, " + ")
}

// goPattern quotes a pattern, between the syntax that comes before and after it.
func goPattern(before string, p pattern, after string) string {
	text := before + p.spell(func(text string) string { return text }) + after
	if strconv.CanBackquote(text) {
		return "`" + text + "`"
	}
	return strconv.Quote(text)
}
