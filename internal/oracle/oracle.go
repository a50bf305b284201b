// Package oracle owns the tests' independent verifiers, which check webhooks as their receivers would.
//
// Each contract is written out here and shares no code with the signer,
// so that one bug cannot affect both sides and go unnoticed.
package oracle

import (
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
)

// ErrMismatch means that no signature on the request is the expected one.
var ErrMismatch = errors.New("the signature does not match")

// Verify checks a request's signature in a built-in format, or in "github" or "stripe".
// It does not look inside the body, which a transform may have reshaped. For "standard" and "svix",
// the official library also requires the request to be at most five minutes old.
func Verify(format, secret string, header http.Header, body []byte) error {
	header = asReceived(header)
	if kind := header.Get("Content-Type"); kind != "application/json" {
		return fmt.Errorf("the Content-Type is %q", kind)
	}
	sum := mac([]byte(secret), "", body)
	switch format {
	case "rialto":
		return requireSignature("sha256="+hex.EncodeToString(sum), header.Get("X-Rialto-Signature"))
	case "rialto-bridge":
		return requireSignature("sha256="+base64.StdEncoding.EncodeToString(sum), header.Get("Rialto-Signature"))
	case "custody":
		return requireSignature(hex.EncodeToString(sum), header.Get("X-Webhook-Signature"))
	case "fractal":
		return requireSignature("sha256="+hex.EncodeToString(sum), header.Get("X-Fractal-Signature"))
	case "github":
		return requireSignature("sha256="+hex.EncodeToString(sum), header.Get("X-Hub-Signature-256"))
	case "rillet":
		return verifyRillet(secret, header, body)
	case "standard":
		return verifyStandard(secret, header, body)
	case "svix":
		return verifySvix(secret, header, body)
	case "stripe":
		return verifyStripe(secret, header, body)
	default:
		return fmt.Errorf("there is no verifier for the format %q", format)
	}
}

// VerifyEd25519 checks the v1a signature of a "standard" request against a whpk_ key.
func VerifyEd25519(publicKey string, header http.Header, body []byte) error {
	header = asReceived(header)
	encoded, prefixed := strings.CutPrefix(publicKey, "whpk_")
	key, err := base64.StdEncoding.DecodeString(encoded)
	if !prefixed || err != nil || len(key) != ed25519.PublicKeySize {
		return errors.New("the public key is not whpk_ and 32 bytes in base64")
	}
	signed := header.Get("Webhook-Id") + "." + header.Get("Webhook-Timestamp") + "." + string(body)
	for item := range strings.SplitSeq(header.Get("Webhook-Signature"), " ") {
		version, text, _ := strings.Cut(item, ",")
		signature, err := base64.StdEncoding.DecodeString(text)
		if version == "v1a" && err == nil && ed25519.Verify(key, []byte(signed), signature) {
			return nil
		}
	}
	return ErrMismatch
}

func verifyRillet(secret string, header http.Header, body []byte) error {
	key, err := base64.StdEncoding.DecodeString(secret)
	if err != nil {
		return fmt.Errorf("decode the secret: %w", err)
	}
	prefix := fmt.Sprintf("%s.%s.%s.%s.", header.Get("X-Rillet-Timestamp"), header.Get("X-Rillet-Id"),
		header.Get("X-Rillet-Entity"), header.Get("X-Rillet-Event"))
	signatures := strings.Split(header.Get("X-Rillet-Signature"), ",")
	if len(signatures) > 10 {
		return fmt.Errorf("there are %d signatures, and 10 are allowed", len(signatures))
	}
	return requireSignature(base64.StdEncoding.EncodeToString(mac(key, prefix, body)), signatures...)
}

func verifyStandard(secret string, header http.Header, body []byte) error {
	verifier, err := standardwebhooks.NewWebhook(secret)
	if err != nil {
		return fmt.Errorf("decode the secret: %w", err)
	}
	if err := verifier.Verify(body, header); err != nil {
		return fmt.Errorf("%w: %w", ErrMismatch, err)
	}
	return nil
}

// verifySvix is Standard Webhooks under other header names.
func verifySvix(secret string, header http.Header, body []byte) error {
	renamed := http.Header{}
	for _, name := range []string{"Id", "Timestamp", "Signature"} {
		renamed.Set("Webhook-"+name, header.Get("Svix-"+name))
	}
	return verifyStandard(secret, renamed, body)
}

func verifyStripe(secret string, header http.Header, body []byte) error {
	items := strings.Split(header.Get("Stripe-Signature"), ",")
	seconds, ok := strings.CutPrefix(items[0], "t=")
	if !ok {
		return fmt.Errorf("%w: the header does not start with the time", ErrMismatch)
	}
	return requireSignature("v1="+hex.EncodeToString(mac([]byte(secret), seconds+".", body)), items[1:]...)
}

// asReceived canonicalizes the header names, as an HTTP server does.
func asReceived(sent http.Header) http.Header {
	received := http.Header{}
	for name, values := range sent {
		for _, value := range values {
			received.Add(name, value)
		}
	}
	return received
}

func mac(key []byte, prefix string, body []byte) []byte {
	h := hmac.New(sha256.New, key)
	h.Write([]byte(prefix))
	h.Write(body)
	return h.Sum(nil)
}

func requireSignature(want string, got ...string) error {
	if !slices.Contains(got, want) {
		return ErrMismatch
	}
	return nil
}
