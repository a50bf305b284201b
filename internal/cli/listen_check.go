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

// checkResult is the result of checking a request's signature.
type checkResult struct {
	Verdict verdict       `json:"verdict"`
	Format  client.Format `json:"format,omitzero"`
	Reason  string        `json:"reason,omitzero"`
}

func (f checkResult) String() string {
	return string(f.Verdict) + when(f.Format != "", " ("+string(f.Format)+")") + when(f.Reason != "", ": "+f.Reason)
}

// checker verifies signatures, and explains a failure by trying the usual mistakes until the signature matches.
type checker struct {
	secrets []string
	// format is empty to go by each request's headers.
	format    client.Format
	tolerance time.Duration
}

func (c checker) examine(header http.Header, body []byte) checkResult {
	sent, signed := client.DetectFormat(header)
	format := cmp.Or(c.format, sent)
	if len(c.secrets) == 0 {
		return checkResult{verdictUnchecked, sent, "no --secret was given"}
	}
	if !signed {
		return checkResult{verdictInvalid, format, "the request has no signature header of any built-in format"}
	}
	err := c.verify(format, c.secrets, header, body)
	switch {
	case err == nil:
		return checkResult{Verdict: verdictValid, Format: format}
	case format != sent:
		valid := c.verify(sent, c.secrets, header, body) == nil
		return checkResult{verdictInvalid, format, fmt.Sprintf("the request is in another format, %s%s", sent, when(valid, ", in which the signature is valid"))}
	case errors.Is(err, client.ErrStale):
		return checkResult{verdictInvalid, format, "the secret is right, but " + err.Error() + "; the request is stale, or a clock is wrong"}
	case errors.Is(err, client.ErrBadSignature):
		return checkResult{verdictInvalid, format, c.explainMismatch(format, header, body)}
	case errors.Is(err, client.ErrMissingHeader):
		return checkResult{verdictInvalid, format, err.Error()}
	default:
		return checkResult{verdictInvalid, format, "wrong secret, perhaps another endpoint's: " + err.Error()}
	}
}

// verify tries each secret by itself, since one may not suit the format, and returns the most informative error.
func (c checker) verify(format client.Format, secrets []string, header http.Header, body []byte) error {
	var configErr, refused error
	for _, secret := range secrets {
		config := client.VerifierConfig{Format: format, Secrets: []string{secret}, Tolerance: c.tolerance}
		if strings.HasPrefix(secret, "whpk_") {
			config.PublicKeys = config.Secrets
			config.Secrets = nil
		}
		verifier, err := client.NewVerifier(config)
		if err != nil {
			configErr = err
			continue
		}
		refused = verifier.Verify(header, body)
		if refused == nil || errors.Is(refused, client.ErrStale) {
			return refused
		}
	}
	return cmp.Or(refused, configErr)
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
			return "your secret has white space around it; without that the signature is valid"
		case matches(body, bare+"\n", bare+"\r\n", bare+" ", " "+bare):
			return "the sender's copy of the secret has white space around it; rotate the secret to get a clean one"
		case matches(body, strings.Trim(bare, `"'`)):
			return "your secret has quotes around it; without them the signature is valid"
		}
	}
	for _, change := range []struct {
		how      string
		original []byte
	}{
		{"white space was added around it", bytes.TrimSpace(body)},
		{"its trailing newline was removed", slices.Concat(body, []byte("\n"))},
		{"its line endings were converted to CRLF", bytes.ReplaceAll(body, []byte("\r\n"), []byte("\n"))},
		{"its JSON was re-serialized", compact(body)},
	} {
		if matches(change.original, c.secrets...) {
			return "the secret is right, but the body was changed after signing: " + change.how
		}
	}
	return "most likely the wrong secret (rotated, or another endpoint's); or else the body was changed after signing"
}
