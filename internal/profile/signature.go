package profile

import (
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/postrider-dev/postrider/models"
)

// encoding is a way to write bytes as text.
type encoding string

const (
	encodingHex    encoding = "hex"
	encodingBase64 encoding = "base64"
)

func (e encoding) append(dst, raw []byte) []byte {
	if e == encodingHex {
		return hex.AppendEncode(dst, raw)
	}
	return base64.StdEncoding.AppendEncode(dst, raw)
}

// signature is how a format signs.
type signature struct {
	signs template
	notation
}

// notation is how signatures are written into their header.
type notation struct {
	encoding encoding
	prefix   string
	// separator is empty when the header can hold only one signature.
	separator string
	// ed25519Prefix is empty when the format has no Ed25519 signatures.
	ed25519Prefix   string
	publicKeyPrefix string
}

// SeveralSignatures reports whether a request can carry a signature per live secret.
func (f *Format) SeveralSignatures() bool { return f.signature.separator != "" }

// Asymmetric reports whether an endpoint may ask for Ed25519 signatures too.
func (f *Format) Asymmetric() bool { return f.signature.ed25519Prefix != "" }

// PublicKey returns the key that verifies a seed's signatures, as receivers are shown it.
// It is empty when the format is not asymmetric or seed is not an Ed25519 seed.
func (f *Format) PublicKey(seed []byte) string {
	if !f.Asymmetric() || len(seed) != ed25519.SeedSize {
		return ""
	}
	public := ed25519.NewKeyFromSeed(seed)[ed25519.SeedSize:]
	return f.signature.publicKeyPrefix + base64.StdEncoding.EncodeToString(public)
}

// sign returns the text of {signature}.
func (f *Format) sign(m *Message) (string, error) {
	if len(m.Secrets) == 0 {
		return "", errors.New("the endpoint has no live secret")
	}
	s := &f.signature
	secrets := m.Secrets[:1]
	if f.SeveralSignatures() {
		secrets = m.Secrets[:min(len(m.Secrets), models.MaxLiveSecrets)]
	}
	signed := s.signedText(m)
	text := make([]byte, 0, 128)
	for _, secret := range secrets {
		key, err := f.secret.key(secret)
		if err != nil {
			return "", fmt.Errorf("sign in the format %s: %w", f.name, err)
		}
		mac := hmac.New(sha256.New, key)
		mac.Write(signed)
		text = s.add(text, s.prefix, mac.Sum(nil))
	}
	if f.Asymmetric() && len(m.SigningSeed) > 0 {
		if len(m.SigningSeed) != ed25519.SeedSize {
			return "", fmt.Errorf("the Ed25519 seed has %d bytes, not %d", len(m.SigningSeed), ed25519.SeedSize)
		}
		text = s.add(text, s.ed25519Prefix, ed25519.Sign(ed25519.NewKeyFromSeed(m.SigningSeed), signed))
	}
	return string(text), nil
}

func (s *signature) signedText(m *Message) []byte {
	if len(s.signs) == 1 { // then it is {body}, which needs no copy
		return m.Body
	}
	text := make([]byte, 0, len(m.Body)+128)
	for _, p := range s.signs {
		switch {
		case p.isLiteral():
			text = append(text, p.literal...)
		case p.variable == varBody:
			text = append(text, m.Body...)
		default:
			text = append(text, p.value(m)...)
		}
	}
	return text
}

func (s *signature) add(text []byte, prefix string, raw []byte) []byte {
	if len(text) > 0 {
		text = append(text, s.separator...)
	}
	return s.encoding.append(append(text, prefix...), raw)
}
