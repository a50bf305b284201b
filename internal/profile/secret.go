package profile

import (
	"crypto/rand"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"
)

const (
	newSecretBytes = 32
	maxSecretSize  = 1024
)

// keySource is how the HMAC key is derived from a secret.
type keySource string

const (
	keyText    keySource = "text"
	keyDecoded keySource = "decoded"
)

// secretForm is how a format's secrets look, and how they become keys.
type secretForm struct {
	prefix   string
	encoding encoding
	source   keySource
}

// NewSecret returns 32 random bytes, written as the format's secrets are.
func (f *Format) NewSecret() string {
	raw := make([]byte, newSecretBytes)
	_, _ = rand.Read(raw) // documented never to fail
	return string(f.secret.encoding.append([]byte(f.secret.prefix), raw))
}

// CheckSecret says why a carried-over secret cannot sign in this format. Its receiver
// holds it already, so it need not look like a new one. The error never quotes it.
func (f *Format) CheckSecret(secret string) error {
	switch {
	case strings.TrimSpace(secret) == "":
		return errors.New("the secret is empty")
	case len(secret) > maxSecretSize:
		return fmt.Errorf("the secret is longer than %d bytes", maxSecretSize)
	case !utf8.ValidString(secret):
		return errors.New("the secret is not UTF-8 text")
	}
	_, err := f.secret.key(secret)
	return err
}

// NormalizeSecret respells a carried-over secret so that strict decoders accept it: padded, and without white space.
// The key stays the same. A secret whose text is the key is never changed, nor is one that CheckSecret refuses.
func (f *Format) NormalizeSecret(secret string) string {
	form := f.secret
	key, err := form.key(secret)
	if form.source == keyText || err != nil {
		return secret
	}
	trimmed := strings.TrimSpace(secret)
	if form.encoding == encodingHex {
		return trimmed
	}
	text := string(form.encoding.append(nil, key))
	// A secret that came without the prefix stays so, unless its own start would be taken for one.
	if strings.HasPrefix(trimmed, form.prefix) || strings.HasPrefix(text, form.prefix) {
		return form.prefix + text
	}
	return text
}

func (s secretForm) key(secret string) ([]byte, error) {
	if s.source == keyText {
		return []byte(secret), nil
	}
	text := strings.TrimPrefix(strings.TrimSpace(secret), s.prefix)
	var key []byte
	var err error
	if s.encoding == encodingHex {
		key, err = hex.DecodeString(text)
	} else {
		key, err = base64.RawStdEncoding.DecodeString(strings.TrimRight(text, "="))
	}
	if err != nil || len(key) == 0 { // the decoder's own error may quote the secret
		return nil, fmt.Errorf("the secret must be %s, because this format decodes it to get the key", s.describe())
	}
	return key, nil
}

func (s secretForm) describe() string {
	if s.prefix == "" {
		return string(s.encoding) + " text"
	}
	return fmt.Sprintf("%s followed by %s text", s.prefix, s.encoding)
}
