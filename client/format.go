package client

import (
	"encoding/base64"
	"encoding/hex"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Format names what a receiver sees: envelope, headers and signature. A server may also have its own.
type Format string

// The built-in formats.
const (
	FormatRialto       Format = "rialto"
	FormatRialtoBridge Format = "rialto-bridge"
	FormatCustody      Format = "custody"
	FormatRillet       Format = "rillet"
	FormatFractal      Format = "fractal"
	FormatStandard     Format = "standard"
	FormatSvix         Format = "svix"
)

// Formats lists the built-in formats, which are those that a [Verifier] knows.
func Formats() []Format { return slices.Sorted(maps.Keys(schemes)) }

// DetectFormat returns the built-in format whose signature header a request has. It is for
// diagnosis: a receiver should expect one format, and not let the sender choose.
func DetectFormat(header http.Header) (Format, bool) {
	for _, format := range Formats() {
		if header.Get(schemes[format].header) != "" {
			return format, true
		}
	}
	return "", false
}

// scheme is how a format signs.
type scheme struct {
	header, prefix string
	decode         func(string) ([]byte, error)
	// separator is empty when the header can hold only one signature.
	separator string
	// signedHeaders are signed ahead of the body, each followed by a dot.
	signedHeaders []string
	// timeHeader is the one among them that has the attempt's time.
	timeHeader string
	parseTime  func(string) (time.Time, error)
	// base64Key is true when the key is the decoded secret, less its secretPrefix, and not its text.
	base64Key     bool
	secretPrefix  string
	ed25519Prefix string
}

var schemes = map[Format]scheme{
	FormatRialto:       {header: "X-Rialto-Signature", prefix: "sha256=", decode: hex.DecodeString},
	FormatRialtoBridge: {header: "Rialto-Signature", prefix: "sha256=", decode: base64.StdEncoding.DecodeString},
	FormatCustody:      {header: "X-Webhook-Signature", decode: hex.DecodeString},
	FormatFractal:      {header: "X-Fractal-Signature", prefix: "sha256=", decode: hex.DecodeString},
	FormatRillet: {
		header: "X-Rillet-Signature", decode: base64.StdEncoding.DecodeString, separator: ",",
		signedHeaders: []string{"X-Rillet-Timestamp", "X-Rillet-Id", "X-Rillet-Entity", "X-Rillet-Event"},
		timeHeader:    "X-Rillet-Timestamp", parseTime: parseRFC3339, base64Key: true,
	},
	FormatStandard: {
		header: "Webhook-Signature", prefix: "v1,", decode: base64.StdEncoding.DecodeString, separator: " ",
		signedHeaders: []string{"Webhook-Id", "Webhook-Timestamp"},
		timeHeader:    "Webhook-Timestamp", parseTime: parseUnix, base64Key: true, secretPrefix: "whsec_", ed25519Prefix: "v1a,",
	},
	FormatSvix: {
		header: "Svix-Signature", prefix: "v1,", decode: base64.StdEncoding.DecodeString, separator: " ",
		signedHeaders: []string{"Svix-Id", "Svix-Timestamp"},
		timeHeader:    "Svix-Timestamp", parseTime: parseUnix, base64Key: true, secretPrefix: "whsec_",
	},
}

func parseRFC3339(text string) (time.Time, error) { return time.Parse(time.RFC3339, text) }

func parseUnix(text string) (time.Time, error) {
	seconds, err := strconv.ParseInt(text, 10, 48)
	return time.Unix(seconds, 0), err
}

// key turns a secret into an HMAC key. Its errors never quote the secret.
func (s scheme) key(secret string) ([]byte, error) {
	// An unset variable must not become a key that anyone can sign with.
	if strings.TrimSpace(secret) == "" {
		return nil, errors.New("a secret is empty")
	}
	if !s.base64Key {
		return []byte(secret), nil
	}
	key, ok := decodeKey(secret, s.secretPrefix)
	if !ok {
		return nil, errors.New("a secret is not base64, as this format's secrets are")
	}
	return key, nil
}

func decodeKey(text, prefix string) ([]byte, bool) {
	key, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.TrimPrefix(strings.TrimSpace(text), prefix), "="))
	return key, err == nil && len(key) > 0
}

// signatures decodes the entries of the signature header that start with prefix.
func (s scheme) signatures(header http.Header, prefix string, limit int) [][]byte {
	var found [][]byte
	for _, value := range header.Values(s.header) {
		entries := slices.Values([]string{value})
		if s.separator != "" {
			entries = strings.SplitSeq(value, s.separator)
		}
		for entry := range entries {
			text, ok := strings.CutPrefix(strings.TrimSpace(entry), prefix)
			raw, err := s.decode(text)
			if ok && err == nil && len(found) < limit {
				found = append(found, raw)
			}
		}
	}
	return found
}
