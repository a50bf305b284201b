package profile

import (
	"crypto/rand"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Recipe is what a program must know to verify a format. [Guide] says the same to people.
type Recipe struct {
	// Signed is the text that signatures cover.
	Signed []Piece
	// Carriers are the headers, and then the body's fields, that hold a value. The event's data is not among them.
	Carriers []Carrier
	// Hex says that signatures are in hex, and not in base64.
	Hex bool
	// Prefix comes before each HMAC. Separator comes between signatures, and is empty if there is only ever one.
	Prefix, Separator string
	// Ed25519Prefix and PublicKeyPrefix come before an Ed25519 signature and its key.
	Ed25519Prefix, PublicKeyPrefix string
	// DecodesSecret says that the key is what the secret encodes after SecretPrefix, and not the secret's text.
	DecodesSecret bool
	SecretPrefix  string
	// HexSecret says that the secret is in hex, and not in base64.
	HexSecret bool
}

// Piece is a value or, when that is zero, literal text.
type Piece struct {
	Literal string
	Value
}

// Value is a placeholder, by the name and style that a profile's file gives it.
type Value struct{ Name, Style string }

// Carrier is a header, or else a field of the body, and its text.
type Carrier struct {
	Header string
	Path   []Step
	Text   []Piece
}

// Step leads from a JSON array to the item at Index, or from an object to the member at Key.
type Step struct {
	InArray bool
	Index   int
	Key     string
}

// Recipe describes the format to a program that writes its verifier.
func (f *Format) Recipe() Recipe {
	r := Recipe{
		Signed:          f.signature.signs.pieces(),
		Hex:             f.signature.encoding == encodingHex,
		Prefix:          f.signature.prefix,
		Separator:       f.signature.separator,
		Ed25519Prefix:   f.signature.ed25519Prefix,
		PublicKeyPrefix: f.signature.publicKeyPrefix,
		DecodesSecret:   f.secret.source == keyDecoded,
		SecretPrefix:    f.secret.prefix,
		HexSecret:       f.secret.encoding == encodingHex,
	}
	for _, h := range f.headers {
		if slices.ContainsFunc(h.value, func(p part) bool { return !p.isLiteral() }) {
			r.Carriers = append(r.Carriers, Carrier{Header: h.name, Text: h.value.pieces()})
		}
	}
	r.Carriers = append(r.Carriers, f.envelope.carriers()...)
	return r
}

func (p part) piece() Piece {
	return Piece{Literal: p.literal, Value: Value{Name: string(p.variable), Style: string(p.style)}}
}

func (t template) pieces() []Piece {
	pieces := make([]Piece, len(t))
	for i, p := range t {
		pieces[i] = p.piece()
	}
	return pieces
}

// carriers finds the fields that hold placeholders. The envelope is kept flat, so it is
// written out with a mark in each placeholder's place, and read back as JSON.
func (e envelope) carriers() []Carrier {
	mark := "<" + rand.Text() + ">" // random, so that no literal has it
	decoder := json.NewDecoder(strings.NewReader(e.marked(mark)))
	decoder.UseNumber()
	var document any
	_ = decoder.Decode(&document) // an envelope is always JSON

	var found []Carrier
	var walk func(node any, path []Step)
	walk = func(node any, path []Step) {
		switch node := node.(type) {
		case map[string]any:
			for _, key := range slices.Sorted(maps.Keys(node)) {
				walk(node[key], append(slices.Clip(path), Step{Key: key}))
			}
		case []any:
			for i, item := range node {
				walk(item, append(slices.Clip(path), Step{InArray: true, Index: i}))
			}
		case string:
			if strings.Contains(node, mark) {
				found = append(found, Carrier{Path: path, Text: e.unmarked(node, mark)})
			}
		}
	}
	walk(document, nil)
	return found
}

// marked returns the envelope as JSON, with each placeholder's index between two marks, and with null for the data.
func (e envelope) marked(mark string) string {
	var text strings.Builder
	inString := false
	for i, p := range e.body {
		marked := mark + strconv.Itoa(i) + mark
		switch {
		case p.isLiteral():
			text.WriteString(p.literal)
			unescaped := strings.NewReplacer(`\\`, "", `\"`, "").Replace(p.literal)
			if strings.Count(unescaped, `"`)%2 == 1 {
				inString = !inString
			}
		case p.variable == varData:
			text.WriteString("null")
		case inString:
			text.WriteString(marked)
		default:
			text.WriteString(`"` + marked + `"`)
		}
	}
	return text.String()
}

// unmarked turns a string of the marked envelope back into its pieces.
func (e envelope) unmarked(text, mark string) []Piece {
	var pieces []Piece
	for i, section := range strings.Split(text, mark) {
		if i%2 == 1 {
			index, _ := strconv.Atoi(section) // marked wrote it
			pieces = append(pieces, e.body[index].piece())
		} else if section != "" {
			pieces = append(pieces, Piece{Literal: section})
		}
	}
	return pieces
}
