package snippet

import (
	"regexp"
	"slices"
	"strings"

	"github.com/postrider-dev/postrider/internal/profile"
)

// pattern is a regular expression whose literals are not yet escaped, since each language does that in its own way.
type pattern []fragment

// fragment is syntax that all three languages share, or else literal text.
type fragment struct{ syntax, literal string }

func syntax(text string) fragment  { return fragment{syntax: text} }
func literal(text string) fragment { return fragment{literal: text} }

// spell writes the pattern out. escape is given each literal once its punctuation has lost its meaning.
func (p pattern) spell(escape func(string) string) string {
	var text strings.Builder
	for _, f := range p {
		text.WriteString(f.syntax)
		text.WriteString(escape(regexp.QuoteMeta(f.literal)))
	}
	return text.String()
}

const (
	anyText   = `.*?`
	eventType = `[\w.:-]+?`
)

// shapeOf returns the syntax that matches a value.
func shapeOf(v profile.Value) string {
	switch v.Style {
	case "unix", "unix_millis":
		return `-?\d+`
	case "seconds":
		return `[\dT:-]{19}Z`
	case "millis":
		return `[\dT:.-]{23}Z`
	}
	switch v.Name {
	case "delivery_id":
		return `[\w-]{36}`
	case "message_id":
		return `\w{27}`
	case "event_type", "type_head":
		return eventType
	case "type_tail":
		return `[\w:-]+?`
	default:
		return anyText
	}
}

// ambiguous reports whether a carrier's text may be cut in several ways: it has two values that can hold what is between them.
func ambiguous(c profile.Carrier) bool {
	var open []*regexp.Regexp // the shapes of the values that may go on up to here
	between := ""
	for _, piece := range c.Text {
		between += piece.Literal
		shape := shapeOf(piece.Value)
		if piece.Name == "" || piece.Value == signatureValue || !strings.HasSuffix(shape, "?") {
			continue
		}
		whole := regexp.MustCompile(`(?s)^(` + shape + `)?$`)
		if whole.MatchString(between) && slices.ContainsFunc(open, func(earlier *regexp.Regexp) bool { return earlier.MatchString(between) }) {
			return true
		}
		open = append(open, whole)
		between = ""
	}
	return false
}

// carrierPattern matches a carrier's whole text, with a group for each of wanted. It returns them in the groups' order.
func carrierPattern(r profile.Recipe, c profile.Carrier, wanted []profile.Value) (pattern, []profile.Value) {
	var p pattern
	var captured []profile.Value
	for i, piece := range c.Text {
		if piece.Name == "" {
			p = append(p, literal(asReceived(c, i)))
			continue
		}
		shape := pattern{syntax(shapeOf(piece.Value))}
		if piece.Value == signatureValue {
			shape = signaturesPattern(r, c)
		}
		if slices.Contains(wanted, piece.Value) && !slices.Contains(captured, piece.Value) {
			captured = append(captured, piece.Value)
			shape = slices.Concat(pattern{syntax("(")}, shape, pattern{syntax(")")})
		}
		p = append(p, shape...)
	}
	return p, captured
}

// asReceived returns a carrier's literal without the spaces that HTTP drops from the ends of a header.
func asReceived(c profile.Carrier, i int) string {
	text := c.Text[i].Literal
	if c.Header != "" && i == 0 {
		text = strings.TrimLeft(text, " ")
	}
	if c.Header != "" && i == len(c.Text)-1 {
		text = strings.TrimRight(text, " ")
	}
	return text
}

// signaturesPattern matches the whole of {signature}. It is exact only where it must be, to be told from its neighbours.
func signaturesPattern(r profile.Recipe, c profile.Carrier) pattern {
	plain := true
	for i, piece := range c.Text {
		if piece.Name == "" || piece.Value == signatureValue {
			continue
		}
		touchesValue := (i > 0 && c.Text[i-1].Name != "") || (i+1 < len(c.Text) && c.Text[i+1].Name != "")
		if touchesValue || strings.HasSuffix(shapeOf(piece.Value), "?") {
			plain = false
		}
	}
	if plain {
		return pattern{syntax(".+")}
	}
	p := oneSignature(r, hmacSHA256)
	if r.Separator != "" {
		p = slices.Concat(p, pattern{syntax("(?:"), literal(r.Separator)}, oneSignature(r, hmacSHA256), pattern{syntax(")*")})
	}
	if r.Ed25519Prefix != "" {
		p = slices.Concat(p, pattern{syntax("(?:"), literal(r.Separator)}, oneSignature(r, ed25519), pattern{syntax(")?")})
	}
	return p
}

// searchPattern finds the algorithm's signatures by their length, and has each in its one group.
func searchPattern(r profile.Recipe, a algorithm) pattern {
	return slices.Concat(pattern{syntax("(")}, oneSignature(r, a), pattern{syntax(")(?:"), literal(r.Separator), syntax("|$)")})
}

func oneSignature(r profile.Recipe, a algorithm) pattern {
	switch {
	case a == ed25519 && r.Hex:
		return pattern{literal(r.Ed25519Prefix), syntax(`[0-9a-f]{128}`)}
	case a == ed25519:
		return pattern{literal(r.Ed25519Prefix), syntax(`[A-Za-z0-9+/]{86}==`)}
	case r.Hex:
		return pattern{literal(r.Prefix), syntax(`[0-9a-f]{64}`)}
	default:
		return pattern{literal(r.Prefix), syntax(`[A-Za-z0-9+/]{43}=`)}
	}
}
