// Package urlmask owns how an endpoint's URL is shown outside its own record: without the parts that may be secret.
package urlmask

import (
	"cmp"
	"encoding/base64"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// Mask stands for a hidden part.
const Mask = "********"

const (
	maxPlainBytes = 32
	// minEchoBytes keeps a short secret from masking unrelated text.
	minEchoBytes = 5
	word         = `(?:[A-Z]?[a-z]{1,14}(?:[A-Z][a-z]{2,14})*[0-9]?|[0-9]{1,4})`
)

var (
	words = regexp.MustCompile(`^` + word + `(?:[-_.]` + word + `)*$`)
	// secretLabels announce that the next segment of a path is a secret, however it looks.
	secretLabels = []string{"token", "key", "secret"}
	// brokerParameters say which queue or bucket is meant. A broker's URL has its credentials elsewhere.
	brokerParameters = []string{"queue", "exchange", "routing_key", "region", "tls"}
)

// plain reports whether text reads as a few words, such as v2 or order-events, and so is no token.
func plain(text string) bool {
	return text == "" || len(text) <= maxPlainBytes && words.MatchString(text)
}

// URL masks the user and password, the query's values, the fragment, and each segment of
// the path that does not read as words. Masking a masked URL changes nothing.
func URL(raw string) string {
	var m masker
	return m.url(raw)
}

// Echoes masks in text, such as a receiver's response, what [URL] hides of raw.
func Echoes(text, raw string) string {
	if text == "" {
		return ""
	}
	var m masker
	m.url(raw)
	// The longest go first, since one may hold another.
	slices.SortFunc(m.secrets, func(a, b string) int { return cmp.Compare(len(b), len(a)) })
	for _, secret := range m.secrets {
		text = strings.ReplaceAll(text, secret, Mask)
	}
	return text
}

// masker works on the URL's text, because net/url would respell the parts that stay.
type masker struct {
	// secrets are the hidden parts, in the spellings in which a receiver may repeat them.
	secrets []string
}

func (m *masker) url(raw string) string {
	if raw == "" {
		return ""
	}
	scheme, rest, found := strings.Cut(raw, "://")
	if !found {
		return Mask
	}
	rest, _, hasFragment := strings.Cut(rest, "#")
	rest, query, hasQuery := strings.Cut(rest, "?")
	authority, path, hasPath := strings.Cut(rest, "/")
	masked := scheme + "://" + m.authority(authority)
	if hasPath {
		masked += "/" + m.path(path)
	}
	if hasQuery {
		var shown []string
		if !strings.HasPrefix(strings.ToLower(scheme), "http") {
			shown = brokerParameters
		}
		masked += "?" + m.query(query, shown)
	}
	if hasFragment {
		masked += "#" + Mask
	}
	return masked
}

// authority hides the user too, which is where some services take their key.
func (m *masker) authority(authority string) string {
	at := strings.LastIndexByte(authority, '@')
	if at < 0 {
		return authority
	}
	if authority[:at] == Mask {
		return authority
	}
	user, password, _ := strings.Cut(authority[:at], ":")
	m.hide(password)
	if password == "" || !plain(user) {
		m.hide(user)
	}
	m.hide(base64.StdEncoding.EncodeToString([]byte(unescape(user) + ":" + unescape(password))))
	return Mask + authority[at:]
}

func (m *masker) path(path string) string {
	segments := strings.Split(path, "/")
	announced := false
	for i, segment := range segments {
		if segment != "" && (announced || !plain(segment)) {
			m.hide(segment)
			segments[i] = Mask
		}
		announced = slices.Contains(secretLabels, strings.ToLower(segment))
	}
	return strings.Join(segments, "/")
}

func (m *masker) query(query string, shown []string) string {
	pairs := strings.Split(query, "&")
	for i, pair := range pairs {
		name, value, _ := strings.Cut(pair, "=")
		if pair == "" || value == Mask || slices.Contains(shown, name) {
			continue
		}
		m.hide(pair)
		if !plain(value) {
			m.hide(value)
		}
		pairs[i] = Mask
		if value != "" && plain(name) {
			pairs[i] = name + "=" + Mask
		}
	}
	return strings.Join(pairs, "&")
}

func (m *masker) hide(secret string) {
	for _, spelling := range []string{secret, unescape(secret)} {
		if len(spelling) >= minEchoBytes && spelling != Mask {
			m.secrets = append(m.secrets, spelling)
		}
	}
}

// unescape leaves text as it is unless the result is valid UTF-8, so that masking never splits a character.
func unescape(text string) string {
	decoded, err := url.PathUnescape(text)
	if err != nil || !utf8.ValidString(decoded) {
		return text
	}
	return decoded
}
