package snippet

import (
	"cmp"
	"slices"
	"strings"

	"github.com/postrider-dev/postrider/internal/profile"
)

// algorithm is the kind of signature that a snippet checks.
type algorithm int

const (
	hmacSHA256 algorithm = iota
	ed25519
)

var (
	bodyValue      = profile.Value{Name: "body"}
	signatureValue = profile.Value{Name: "signature"}
)

// plan is what a verifier does. The templates read its exported fields and methods.
type plan struct {
	// Format is the format's name. It is safe in a comment, since names have only letters, digits and ".-_".
	Format  string
	Ed25519 bool
	// Reads get the signatures and the signed values out of the request.
	Reads []read
	// SentAt is the signed time of the attempt, or nil.
	SentAt *variable
	// Signed is the signed text, cut at each {body}.
	Signed []run
	// Prefix comes before each signature of the algorithm, and Hex is their encoding.
	Prefix string
	Hex    bool
	// Separator is empty if there is only ever one signature.
	Separator string
	// Search finds each signature, in its one group. It is set only if splitting at Separator could cut one.
	Search pattern
	Key    key
}

// key is how the secret or the public key becomes bytes.
type key struct {
	Decoded, Hex bool
	Prefix       string
}

// variable is a value in the code.
type variable struct {
	// Name is in snake case.
	Name  string
	Style string
}

// read takes values from a header, or else from a field of the body.
type read struct {
	Header string
	Path   []profile.Step
	// Pattern has a group for each of Variables. It is nil if the text is the one variable.
	Pattern   pattern
	Variables []variable
	// Ambiguous says that the text does not show where one of its values ends.
	Ambiguous bool
}

// run is the body, or else the text before, between or after bodies.
type run struct {
	Body  bool
	Terms []term
}

// term is a variable's name, or else literal text.
type term struct{ Variable, Literal string }

func newPlan(f *profile.Format, a algorithm) *plan {
	r := f.Recipe()
	p := &plan{
		Format:    f.Name(),
		Prefix:    r.Prefix,
		Hex:       r.Hex,
		Separator: r.Separator,
		Key:       key{Decoded: r.DecodesSecret, Hex: r.HexSecret, Prefix: r.SecretPrefix},
	}
	if a == ed25519 {
		p.Ed25519 = true
		p.Prefix = r.Ed25519Prefix
		p.Key = key{Decoded: true, Prefix: r.PublicKeyPrefix}
	}
	if !splitsCleanly(r) {
		p.Search = searchPattern(r, a)
	}

	values := signedValues(r)
	variables := nameValues(values)
	variables[signatureValue] = variable{Name: "signature"}
	if r.Separator != "" {
		variables[signatureValue] = variable{Name: "signatures"}
	}
	p.Reads = planReads(r, append(values, signatureValue), variables)
	p.Signed = planSigned(r, variables)
	// The event's own time is no measure of a request's age: a retry may come days later.
	if i := slices.IndexFunc(values, func(v profile.Value) bool { return v.Name == "sent_at" }); i >= 0 {
		sentAt := variables[values[i]]
		p.SentAt = &sentAt
	}
	return p
}

// ReadsBody reports whether a signed value must be taken from the body's JSON.
func (p *plan) ReadsBody() bool {
	return slices.ContainsFunc(p.Reads, func(r read) bool { return r.Header == "" })
}

// Matches reports whether the code has a regular expression.
func (p *plan) Matches() bool {
	return p.Search != nil || slices.ContainsFunc(p.Reads, func(r read) bool { return r.Pattern != nil })
}

// SignsBodyAlone reports whether the signed text is just the body.
func (p *plan) SignsBodyAlone() bool { return len(p.Signed) == 1 }

// UsesHex reports whether signatures or the key are in hex.
func (p *plan) UsesHex() bool { return p.Hex || (p.Key.Decoded && p.Key.Hex) }

// UsesBase64 reports whether signatures or the key are in base64.
func (p *plan) UsesBase64() bool { return !p.Hex || (p.Key.Decoded && !p.Key.Hex) }

// Unix reports whether a time is a number, and not RFC 3339.
func (v variable) Unix() bool { return v.Style == "unix" || v.Milliseconds() }

// Milliseconds reports whether a time is a number of those.
func (v variable) Milliseconds() bool { return v.Style == "unix_millis" }

// signedValues lists, once each, what is signed besides the body.
func signedValues(r profile.Recipe) []profile.Value {
	var values []profile.Value
	for _, piece := range r.Signed {
		if piece.Name != "" && piece.Value != bodyValue && !slices.Contains(values, piece.Value) {
			values = append(values, piece.Value)
		}
	}
	return values
}

// nameValues calls each value by its placeholder's name, and adds the style where two have one name.
func nameValues(values []profile.Value) map[profile.Value]variable {
	variables := map[profile.Value]variable{}
	for _, value := range values {
		name := value.Name
		shared := slices.ContainsFunc(values, func(other profile.Value) bool { return other.Name == value.Name && other != value })
		if shared && value.Style != "" {
			name += "_" + value.Style
		}
		variables[value] = variable{Name: name, Style: value.Style}
	}
	return variables
}

// planReads takes each value from the carrier that is easiest to read, and reads no carrier twice.
func planReads(r profile.Recipe, values []profile.Value, variables map[profile.Value]variable) []read {
	carriers := slices.Clone(r.Carriers)
	slices.SortStableFunc(carriers, func(a, b profile.Carrier) int { return cmp.Compare(difficulty(a), difficulty(b)) })

	var order []int
	taken := map[int][]profile.Value{}
	for _, value := range values {
		// A profile that signs a value which it does not send is refused, so there is always a carrier.
		i := slices.IndexFunc(carriers, func(c profile.Carrier) bool { return slices.Contains(c.Text, profile.Piece{Value: value}) })
		if taken[i] == nil {
			order = append(order, i)
		}
		taken[i] = append(taken[i], value)
	}

	reads := make([]read, len(order))
	for n, i := range order {
		carrier := carriers[i]
		reads[n] = read{Header: carrier.Header, Path: carrier.Path, Ambiguous: ambiguous(carrier)}
		captured := taken[i]
		if len(carrier.Text) > 1 {
			reads[n].Pattern, captured = carrierPattern(r, carrier, taken[i])
		}
		for _, value := range captured {
			reads[n].Variables = append(reads[n].Variables, variables[value])
		}
	}
	return reads
}

// difficulty ranks a header before the body, and a whole text before a part of one.
func difficulty(c profile.Carrier) int {
	rank := 0
	if len(c.Text) > 1 {
		rank++
	}
	if c.Header == "" {
		rank += 2
	}
	if ambiguous(c) {
		rank += 4
	}
	return rank
}

func planSigned(r profile.Recipe, variables map[profile.Value]variable) []run {
	var runs []run
	for _, piece := range r.Signed {
		if piece.Value == bodyValue {
			runs = append(runs, run{Body: true})
			continue
		}
		if len(runs) == 0 || runs[len(runs)-1].Body {
			runs = append(runs, run{})
		}
		last := &runs[len(runs)-1]
		last.Terms = append(last.Terms, term{Variable: variables[piece.Value].Name, Literal: piece.Literal})
	}
	return runs
}

// splitsCleanly reports whether the separator can occur only between signatures.
func splitsCleanly(r profile.Recipe) bool {
	const encoded = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/="
	return !strings.ContainsAny(r.Separator, encoded+r.Prefix+r.Ed25519Prefix)
}
