package egress

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/idna"
)

// MaxURLBytes is the length of the longest URL that is accepted.
const MaxURLBytes = 2048

const (
	registrationLookupTimeout = 2 * time.Second
	maxNameBytes              = 253
	maxLabelBytes             = 63
)

var (
	errURLEmpty     = errors.New("the URL is empty")
	errURLTooLong   = fmt.Errorf("the URL is longer than %d bytes", MaxURLBytes)
	errURLCharacter = errors.New("the URL contains a space, a control character or an invisible one; percent-encode it (a space is %20)")
	errURLNoScheme  = errors.New("the URL has no scheme; start it with https://")
	errURLPlainHTTP = errors.New("plain http:// is not allowed; use https://, or have the operator set --allow-http")
	errURLMalformed = errors.New("the URL is malformed; check its host, its port and its percent signs")
	errURLNoHost    = errors.New("the URL has no host; write it as https://example.com/path")
	errURLPort      = errors.New("the URL's port must be between 1 and 65535")
	errURLHost      = errors.New("the URL's host is not a valid name")
	errURLZone      = errors.New("the URL's IPv6 address has a zone, which is not allowed")
	errURLBrackets  = errors.New("an IPv6 address in a URL must be in brackets, and a host can have only one port")
	errURLNumeric   = errors.New("the URL's host is an IP address in an unusual notation, which is not allowed; write four decimal numbers with dots")
)

// hostNames is lenient about underscores and hyphens, as browsers are.
var hostNames = idna.New(idna.MapForLookup(), idna.BidiRule(), idna.StrictDomainName(false), idna.CheckHyphens(false))

// CheckURL validates a URL at registration, and returns it trimmed and with its scheme in
// lower case. The error is safe to show to whoever gave the URL. A name that does not
// resolve is accepted: the guard runs again for every connection.
func (c *Client) CheckURL(ctx context.Context, raw string) (string, error) {
	clean := strings.TrimFunc(raw, invisible)
	target, err := c.parseURL(clean)
	if err != nil {
		return "", err
	}
	ctx, cancel := context.WithTimeout(ctx, registrationLookupTimeout)
	defer cancel()
	_, err = c.connector.guard.addresses(ctx, target.Hostname())
	if refusal, refused := errors.AsType[*guardError](err); refused {
		return "", refusal
	}
	return target.Scheme + clean[len(target.Scheme):], nil
}

// parseURL returns raw as it goes on the wire: all ASCII, with a host that can be read in only one way.
func (c *Client) parseURL(raw string) (*url.URL, error) {
	switch {
	case raw == "":
		return nil, errURLEmpty
	case len(raw) > MaxURLBytes:
		return nil, errURLTooLong
	case !utf8.ValidString(raw) || strings.ContainsFunc(raw, invisible):
		return nil, errURLCharacter
	}
	if err := c.checkScheme(raw); err != nil {
		return nil, err
	}
	target, err := url.Parse(raw)
	if err != nil {
		return nil, errURLMalformed
	}
	target.Host, err = normalizeAuthority(target)
	if err != nil {
		return nil, err
	}
	// Left to itself, net/url would re-encode such a path whole and turn its %2F into a slash.
	target.RawPath = escape(target.RawPath, "\"<>\\^`{|}")
	target.RawQuery = escape(target.RawQuery, `"<>`)
	return target, nil
}

func (c *Client) checkScheme(raw string) error {
	const longestScheme = 16
	scheme, _, found := strings.Cut(raw, "://")
	if !found || scheme == "" || len(scheme) > longestScheme || strings.ContainsFunc(scheme, notASCIIAlphanumeric) {
		return errURLNoScheme
	}
	scheme = strings.ToLower(scheme)
	switch {
	case scheme == "https", scheme == "http" && c.allowHTTP:
		return nil
	case scheme == "http":
		return errURLPlainHTTP
	default:
		return fmt.Errorf("the scheme %s:// is not supported; use https:// instead", scheme)
	}
}

func normalizeAuthority(target *url.URL) (string, error) {
	host, err := normalizeHost(target.Hostname(), strings.HasPrefix(target.Host, "["))
	if err != nil {
		return "", err
	}
	if port := target.Port(); port != "" {
		number, err := strconv.ParseUint(port, 10, 16)
		if err != nil || number == 0 {
			return "", errURLPort
		}
		return net.JoinHostPort(host, strconv.FormatUint(number, 10)), nil
	}
	if strings.Contains(host, ":") {
		return "[" + host + "]", nil
	}
	return host, nil
}

func normalizeHost(host string, bracketed bool) (string, error) {
	switch {
	case host == "":
		return "", errURLNoHost
	case bracketed:
		addr, err := netip.ParseAddr(host)
		if err != nil || addr.Is4() {
			return "", errURLMalformed
		}
		if addr.Zone() != "" {
			return "", errURLZone
		}
		return addr.String(), nil
	case strings.Contains(host, ":"):
		return "", errURLBrackets
	}
	// Mapping comes first, because it turns full-width digits and dots into an address.
	host, err := hostNames.ToASCII(host)
	name := strings.TrimSuffix(host, ".")
	if err != nil || !validName(name) {
		return "", errURLHost
	}
	if !endsInNumber(name) {
		return host, nil
	}
	// Resolvers disagree on what 010.1 or 0x7f000001 mean, so such hosts are refused.
	if _, err := netip.ParseAddr(name); err != nil {
		return "", errURLNumeric
	}
	return name, nil
}

func validName(name string) bool {
	for label := range strings.SplitSeq(name, ".") {
		if label == "" || len(label) > maxLabelBytes {
			return false
		}
		for _, r := range label {
			if notASCIIAlphanumeric(r) && r != '-' && r != '_' {
				return false
			}
		}
	}
	return len(name) <= maxNameBytes
}

func endsInNumber(name string) bool {
	last := name[strings.LastIndexByte(name, '.')+1:]
	if digits, hex := strings.CutPrefix(last, "0x"); hex {
		return strings.Trim(digits, "0123456789abcdef") == ""
	}
	return strings.Trim(last, "0123456789") == ""
}

// escape percent-encodes the bytes that are not ASCII or are in unsafe.
func escape(text, unsafe string) string {
	needed := func(r rune) bool { return r >= utf8.RuneSelf || strings.ContainsRune(unsafe, r) }
	if !strings.ContainsFunc(text, needed) {
		return text
	}
	var escaped []byte
	for _, b := range []byte(text) {
		if needed(rune(b)) {
			escaped = fmt.Appendf(escaped, "%%%02X", b)
		} else {
			escaped = append(escaped, b)
		}
	}
	return string(escaped)
}

// invisible reports whether r is a space, control or format character. Joiners do not count: some scripts need them.
func invisible(r rune) bool {
	return unicode.IsSpace(r) || unicode.IsControl(r) ||
		r >= utf8.RuneSelf && unicode.Is(unicode.Cf, r) && !unicode.Is(unicode.Join_Control, r)
}

func notASCIIAlphanumeric(r rune) bool {
	return r >= utf8.RuneSelf || !unicode.IsLetter(r) && !unicode.IsDigit(r)
}
