// Package snippet owns the code that receivers are given: from a format, it writes a function that verifies its requests.
//
// A plan says what the function does, in no language. A template lays it out, and every text from
// the profile reaches the code through one of the language's quoting functions.
package snippet

import (
	"embed"
	"strings"
	"text/template"

	"github.com/postrider-dev/postrider/internal/profile"
)

// Language names a language that snippets are written in.
type Language string

// The languages, in the order in which they are offered.
const (
	Node   Language = "node"
	Python Language = "python"
	Go     Language = "go"
)

// Snippet is a whole source file. It holds no secret and no key: they are arguments.
type Snippet struct {
	Language Language
	// Title is the language's name, for a heading.
	Title    string
	FileName string
	// Code is plain text, which a page must escape.
	Code string
}

//go:embed templates
var templates embed.FS

// writer writes one language.
type writer struct {
	Snippet
	template *template.Template
}

var writers = []writer{
	newWriter(Snippet{Language: Node, Title: "Node", FileName: "verify.mjs"}, nodeFuncs),
	newWriter(Snippet{Language: Python, Title: "Python", FileName: "verify.py"}, pythonFuncs),
	newWriter(Snippet{Language: Go, Title: "Go", FileName: "verify.go"}, goFuncs),
}

func newWriter(s Snippet, funcs template.FuncMap) writer {
	name := string(s.Language) + ".tmpl"
	return writer{s, template.Must(template.New(name).Funcs(funcs).ParseFS(templates, "templates/"+name))}
}

// WithSecret returns, in each language, code that verifies a request with the endpoint's secret.
// It needs only the standard library.
func WithSecret(f *profile.Format) []Snippet { return write(newPlan(f, hmacSHA256)) }

// WithPublicKey returns, in each language, code that verifies a request with an asymmetric endpoint's public key,
// or nil if the format has none. Python's needs the package cryptography, since its standard library has no Ed25519.
func WithPublicKey(f *profile.Format) []Snippet {
	if !f.Asymmetric() {
		return nil
	}
	return write(newPlan(f, ed25519))
}

func write(p *plan) []Snippet {
	snippets := make([]Snippet, len(writers))
	for i, w := range writers {
		var code strings.Builder
		if err := w.template.Execute(&code, p); err != nil {
			panic(err) // only a mistake in a template can cause it, whatever the format
		}
		snippets[i] = w.Snippet
		snippets[i].Code = code.String()
	}
	return snippets
}
