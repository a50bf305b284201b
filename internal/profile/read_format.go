package profile

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
)

var (
	headerName = regexp.MustCompile("^[A-Za-z0-9!#$%&'*+.^_`|~-]+$")

	// transportHeaders describe the connection or the framing, which the HTTP client decides.
	transportHeaders = []string{
		"Accept-Encoding", "Connection", "Content-Encoding", "Content-Length", "Expect", "Host", "Keep-Alive",
		"Proxy-Authorization", "Proxy-Connection", "Te", "Trailer", "Transfer-Encoding", "Upgrade",
	}

	// defaultHeaders are sent unless a format gives its own. They keep this spelling even then:
	// net/http adds a second User-Agent beside one that is spelled otherwise.
	defaultHeaders = map[string]string{"Content-Type": "application/json", "User-Agent": "Postrider/1.0"}
)

func (r *reader) format(name string, e entry) *Format {
	before := r.failures
	s := r.section(e, "body", "headers", "signature", "secret")
	f := &Format{
		name:     name,
		envelope: r.envelope(r.require(s, "body", `an envelope, or body: "{data}" for none`)),
		headers:  r.headers(r.require(s, "headers", `at least one, such as X-Signature: "{signature}"`)),
		secret:   r.secretForm(s.keys["secret"]),
	}
	var signs entry
	f.signature, signs = r.signature(r.require(s, "signature", "one with signs and encoding"))
	if !signs.absent() && r.failures == before {
		r.checkVerifiable(f, signs)
	}
	return f
}

// template returns e's text for use in a place. ok is false when there is none.
func (r *reader) template(e entry, where place) (t template, ok bool) {
	text, ok := r.scalar(e)
	if !ok {
		return nil, false
	}
	t, err := parseTemplate(text, where)
	if err != nil {
		r.add(e.value.Line, err.Error())
	}
	return t, err == nil
}

func (r *reader) headers(e entry) []header {
	before := r.failures
	var headers []header
	lines := map[string]int{}
	signatures := 0
	for _, field := range r.entries(e) {
		name, canonical := field.name(), http.CanonicalHeaderKey(field.name())
		switch {
		case !headerName.MatchString(name):
			r.fail(field.key, "%.80q cannot be a header's name; use letters, digits and dashes", name)
		case slices.Contains(transportHeaders, canonical):
			r.fail(field.key, "the header %s belongs to the HTTP connection; remove it", name)
		case lines[canonical] > 0:
			r.fail(field.key, "the header %s is already on line %d; remove one of the two", name, lines[canonical])
		case defaultHeaders[canonical] != "":
			name = canonical
		}
		lines[canonical] = field.key.Line
		value, _ := r.template(field, inHeader)
		if hasControl(value.String()) {
			r.fail(field.value, "the header %s has a line break or another control character; remove it", name)
		}
		signatures += value.count(varSignature)
		headers = append(headers, header{name, value})
	}
	if !e.absent() && r.failures == before && signatures != 1 {
		r.fail(e.key, `the headers have {signature} %d times; put it in exactly one, as in X-Signature: "{signature}"`, signatures)
	}
	for name, value := range defaultHeaders {
		if lines[name] == 0 {
			headers = append(headers, header{name, template{{literal: value}}})
		}
	}
	slices.SortFunc(headers, func(a, b header) int { return strings.Compare(a.name, b.name) })
	return headers
}

func (r *reader) signature(e entry) (sig signature, signs entry) {
	s := r.section(e, "signs", "encoding", "prefix", "separator", "ed25519")
	signs = r.require(s, "signs", `signs: "{body}"`)
	var ok bool
	sig.signs, ok = r.template(signs, inSigned)
	if ok && sig.signs.count(varBody) == 0 {
		r.fail(signs.value, "the signature does not cover the body, so anyone could change it; add {body} to signs")
	}
	sig.encoding = choose(r, r.require(s, "encoding", "encoding: hex or encoding: base64"), encodingHex, encodingBase64)
	sig.prefix = r.affix(s.keys["prefix"])
	sig.separator = r.affix(s.keys["separator"])

	if ed := r.section(s.keys["ed25519"], "prefix", "public_key_prefix"); ed.valid {
		sig.ed25519Prefix = r.affix(ed.keys["prefix"])
		sig.publicKeyPrefix = r.affix(ed.keys["public_key_prefix"])
		if sig.ed25519Prefix == "" || sig.ed25519Prefix == sig.prefix {
			r.fail(ed.key, "receivers could not tell an Ed25519 signature from the others; give ed25519 a prefix of its own")
		}
		if sig.separator == "" {
			r.fail(ed.key, "an Ed25519 signature is sent beside the HMAC; give signature a separator")
		}
	}
	return sig, signs
}

// affix is fixed text that stands beside a signature or a secret.
func (r *reader) affix(e entry) string {
	text := r.line(e)
	if strings.ContainsAny(text, "{}") {
		r.fail(e.value, "%s is fixed text; put placeholders in the header's value, beside {signature}", e.name())
	}
	return text
}

func (r *reader) secretForm(e entry) secretForm {
	s := r.section(e, "prefix", "encoding", "key")
	return secretForm{
		prefix:   r.affix(s.keys["prefix"]),
		encoding: choose(r, s.keys["encoding"], encodingHex, encodingBase64),
		source:   choose(r, s.keys["key"], keyText, keyDecoded),
	}
}

// checkVerifiable refuses a signature over a value that the receiver is never told.
func (r *reader) checkVerifiable(f *Format, signs entry) {
	for _, p := range f.signature.signs {
		if p.isLiteral() || p.variable == varBody || slices.Contains(f.envelope.body, p) {
			continue
		}
		if name, _ := f.headerHolding(p.placeholder); name == "" {
			r.fail(signs.value, "%s is signed but never sent, so no receiver could verify it; add a header that holds it", p)
		}
	}
}
