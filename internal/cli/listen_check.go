package cli

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/postrider-dev/postrider/client"
)

type verdict string

const (
	verdictValid     verdict = "valid"
	verdictInvalid   verdict = "invalid"
	verdictUnchecked verdict = "unchecked"
)

// finding is what a checker makes of a request's signature.
type finding struct {
	Verdict verdict       `json:"verdict"`
	Format  client.Format `json:"format,omitzero"`
	Reason  string        `json:"reason,omitzero"`
}

func (f finding) String() string {
	return string(f.Verdict) + when(f.Format != "", " ("+string(f.Format)+")") + when(f.Reason != "", ": "+f.Reason)
}

// checker verifies signatures, and explains a failure by trying the usual mistakes until one makes it hold.
type checker struct {
	secrets []string
	// format is empty to go by each request's headers.
	format    client.Format
	tolerance time.Duration
}

func (c checker) examine(header http.Header, body []byte) finding {
	sent, signed := client.DetectFormat(header)
	format := cmp.Or(c.format, sent)
	if len(c.secrets) == 0 {
		return finding{verdictUnchecked, sent, "there is no --secret"}
	}
	if !signed {
		return finding{verdictInvalid, format, "the request has no signature header of any built-in format"}
	}
	err := c.verify(format, c.secrets, header, body)
	switch {
	case err == nil:
		return finding{Verdict: verdictValid, Format: format}
	case format != sent:
		holds := c.verify(sent, c.secrets, header, body) == nil
		return finding{verdictInvalid, format, fmt.Sprintf("the request is in another format, %s%s", sent, when(holds, ", in which the signature holds"))}
	case errors.Is(err, client.ErrStale):
		return finding{verdictInvalid, format, "the secret is right, but " + err.Error() + "; the request is stale, or a clock is wrong"}
	case errors.Is(err, client.ErrBadSignature):
		return finding{verdictInvalid, format, c.explainMismatch(format, header, body)}
	case errors.Is(err, client.ErrMissingHeader):
		return finding{verdictInvalid, format, err.Error()}
	default:
		return finding{verdictInvalid, format, "wrong secret, perhaps another endpoint's: " + err.Error()}
	}
}

// verify tries each secret by itself, since one may not suit the format, and returns the most telling error.
func (c checker) verify(format client.Format, secrets []string, header http.Header, body []byte) error {
	var unsuited, refused error
	for _, secret := range secrets {
		config := client.VerifierConfig{Format: format, Secrets: []string{secret}, Tolerance: c.tolerance}
		if strings.HasPrefix(secret, "whpk_") {
			config.Secrets, config.PublicKeys = nil, config.Secrets
		}
		verifier, err := client.NewVerifier(config)
		if err != nil {
			unsuited = err
			continue
		}
		if refused = verifier.Verify(header, body); refused == nil || errors.Is(refused, client.ErrStale) {
			return refused
		}
	}
	return cmp.Or(refused, unsuited)
}

func (c checker) explainMismatch(format client.Format, header http.Header, body []byte) string {
	matches := func(body []byte, secrets ...string) bool {
		err := c.verify(format, secrets, header, body)
		return err == nil || errors.Is(err, client.ErrStale)
	}
	for _, secret := range c.secrets {
		bare := strings.TrimSpace(secret)
		switch {
		case matches(body, bare):
			return "your secret has white space around it; without that the signature holds"
		case matches(body, bare+"\n", bare+"\r\n", bare+" ", " "+bare):
			return "the sender's copy of the secret has white space around it; rotate the secret to get a clean one"
		case matches(body, strings.Trim(bare, `"'`)):
			return "your secret has quotes around it; without them the signature holds"
		}
	}
	for _, change := range []struct {
		how      string
		original []byte
	}{
		{"white space was added around it", bytes.TrimSpace(body)},
		{"its last line end was dropped", slices.Concat(body, []byte("\n"))},
		{"its line ends became CRLF", bytes.ReplaceAll(body, []byte("\r\n"), []byte("\n"))},
		{"its JSON was written out again", compact(body)},
	} {
		if matches(change.original, c.secrets...) {
			return "the secret is right, but the body was changed after signing: " + change.how
		}
	}
	return "most likely the wrong secret (rotated, or another endpoint's); or else the body was changed after signing"
}
