package profile

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// part is a placeholder or, when that is zero, literal text.
type part struct {
	literal string
	placeholder
}

func (p part) isLiteral() bool { return p.variable == "" }

// template is text with placeholders. No two literals are adjacent, so equal texts compare equal.
type template []part

// parseTemplate reads text for use in a place of a format.
func parseTemplate(text string, where place) (template, error) {
	return splitTemplate(text, func(inside string) (placeholder, error) { return parsePlaceholder(inside, where) })
}

// splitTemplate gives what stands between braces to parse. A doubled brace stands for one.
func splitTemplate(text string, parse func(inside string) (placeholder, error)) (template, error) {
	var t template
	for {
		at := strings.IndexAny(text, "{}")
		if at < 0 {
			t.addLiteral(text)
			return t, nil
		}
		t.addLiteral(text[:at])
		brace, rest := text[at:at+1], text[at+1:]
		if strings.HasPrefix(rest, brace) {
			t.addLiteral(brace)
			text = rest[1:]
			continue
		}
		if brace == "}" {
			return nil, errors.New("a } closes no placeholder; write }} for a plain brace")
		}
		inside, after, closed := strings.Cut(rest, "}")
		if !closed {
			return nil, errors.New("a { is never closed; add the }, or write {{ for a plain brace")
		}
		found, err := parse(inside)
		if err != nil {
			return nil, err
		}
		t = append(t, part{placeholder: found})
		text = after
	}
}

func parsePlaceholder(inside string, where place) (placeholder, error) {
	name, styleName, styled := strings.Cut(inside, ":")
	p := placeholder{variable(strings.TrimSpace(name)), style(strings.TrimSpace(styleName))}
	def, known := definitions[p.variable]
	switch {
	case !known:
		return p, fmt.Errorf("there is no placeholder %.40q; %s", name, suggest(p.variable, variablesIn(where)))
	case !slices.Contains(def.places, where):
		return p, fmt.Errorf("{%s} cannot be in %s; use it in %s", p.variable, where, join(def.places, " or "))
	case styled && len(def.styles) == 0:
		return p, fmt.Errorf("{%s} takes no style; remove the colon and what follows it", p.variable)
	case styled && !slices.Contains(def.styles, p.style):
		return p, fmt.Errorf("{%s} has no style %.40q; %s", p.variable, styleName, suggest(p.style, def.styles))
	case !styled && p.isTime():
		p.style = styleMillis
	}
	return p, nil
}

func variablesIn(where place) []variable {
	var names []variable
	for name, def := range definitions {
		if slices.Contains(def.places, where) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

func (t *template) addLiteral(text string) {
	if last := len(*t) - 1; last >= 0 && (*t)[last].isLiteral() {
		(*t)[last].literal += text
	} else if text != "" {
		*t = append(*t, part{literal: text})
	}
}

func (t template) count(v variable) int {
	n := 0
	for _, p := range t {
		if p.variable == v {
			n++
		}
	}
	return n
}

// only returns the placeholder that is the whole of t.
func (t template) only() (placeholder, bool) {
	if len(t) != 1 || t[0].isLiteral() {
		return placeholder{}, false
	}
	return t[0].placeholder, true
}

// String spells t as a file would.
func (t template) String() string {
	var text strings.Builder
	for _, p := range t {
		if p.isLiteral() {
			text.WriteString(strings.ReplaceAll(strings.ReplaceAll(p.literal, "{", "{{"), "}", "}}"))
		} else {
			text.WriteString(p.String())
		}
	}
	return text.String()
}
