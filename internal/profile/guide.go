package profile

import (
	"fmt"
	"slices"
	"strings"
)

// Guide tells a receiver how to verify a format. Its fields are plain text, for a page to lay out.
type Guide struct {
	SignatureHeader string
	// SignatureValue is the header's pattern, such as "sha256=<signature>".
	SignatureValue string
	// Algorithm is the one that a secret signs with.
	Algorithm string
	// Signed is the pattern of the signed text, such as "<webhook-id>.<webhook-timestamp>.<body>".
	Signed string
	// SignedInWords says the same as a sentence.
	SignedInWords string
	// Key is a sentence on getting the key from the secret.
	Key string
	// Encoding is how a signature is written, such as "lower-case hex".
	Encoding string
	// Prefix comes before each signature, and may be empty.
	Prefix string
	// Separator comes between signatures. It is empty when there is only ever one.
	Separator string
	// Ed25519Prefix comes before an Ed25519 signature. It is empty when the format has none.
	Ed25519Prefix string
	// Headers are all the others.
	Headers []GuideHeader
}

// GuideHeader is a header and what it holds.
type GuideHeader struct{ Name, Meaning string }

// Guide describes the format to those who receive it.
func (f *Format) Guide() Guide {
	s := &f.signature
	g := Guide{
		Algorithm:     "HMAC-SHA256",
		Key:           f.secret.describeKey(),
		Encoding:      "padded standard base64",
		Prefix:        s.prefix,
		Separator:     s.separator,
		Ed25519Prefix: s.ed25519Prefix,
	}
	if s.encoding == encodingHex {
		g.Encoding = "lower-case hex"
	}
	g.Signed, g.SignedInWords = f.describeSigned()
	for _, h := range f.headers {
		if h.value.count(varSignature) > 0 {
			g.SignatureHeader = h.name
			g.SignatureValue = h.value.pattern(f.label)
		} else if p, ok := h.value.only(); ok {
			g.Headers = append(g.Headers, GuideHeader{h.name, p.meaning()})
		} else {
			g.Headers = append(g.Headers, GuideHeader{h.name, h.value.pattern(f.label)})
		}
	}
	return g
}

func (f *Format) describeSigned() (pattern, sentence string) {
	pattern = f.signature.signs.pattern(func(p placeholder) string {
		if name, whole := f.headerHolding(p); whole {
			return "<" + name + ">"
		}
		return f.label(p)
	})
	var steps []string
	for _, p := range f.signature.signs {
		name, whole := f.headerHolding(p.placeholder)
		switch {
		case p.isLiteral():
			steps = append(steps, fmt.Sprintf("%q", p.literal))
		case whole:
			steps = append(steps, "the header "+name)
		case name != "":
			steps = append(steps, fmt.Sprintf("%s (from the header %s)", p.meaning(), name))
		default:
			steps = append(steps, p.meaning())
		}
	}
	return pattern, "The signature covers " + strings.Join(steps, ", then ") + "."
}

// headerHolding names a header that holds p, and reports whether p is the whole of it.
func (f *Format) headerHolding(p placeholder) (name string, whole bool) {
	for _, h := range f.headers {
		if only, ok := h.value.only(); ok && only == p {
			return h.name, true
		}
		if slices.Contains(h.value, part{placeholder: p}) {
			name = h.name
		}
	}
	return name, false
}

// label stands for p in a pattern.
func (f *Format) label(p placeholder) string {
	switch p.variable {
	case varSignature:
		return f.signature.prefix + "<signature>"
	case varBody:
		return "<body>"
	default:
		return "<" + p.meaning() + ">"
	}
}

func (t template) pattern(label func(placeholder) string) string {
	var text strings.Builder
	for _, p := range t {
		if p.isLiteral() {
			text.WriteString(p.literal)
		} else {
			text.WriteString(label(p.placeholder))
		}
	}
	return text.String()
}

func (s secretForm) describeKey() string {
	switch {
	case s.source == keyText:
		return "The key is the whole secret as shown, in UTF-8. Do not decode it."
	case s.prefix == "":
		return fmt.Sprintf("The key is the secret, decoded from %s.", s.encoding)
	default:
		return fmt.Sprintf("The key is what follows %s in the secret, decoded from %s.", s.prefix, s.encoding)
	}
}
