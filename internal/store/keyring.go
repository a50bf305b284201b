package store

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
)

const keyBytes = 32

// Keyring encrypts with one AES-256-GCM key and decrypts with any it holds.
type Keyring struct {
	current string
	ciphers map[string]cipher.AEAD
}

// NewKey returns a random key in the form that NewKeyring reads.
func NewKey() string {
	key := make([]byte, keyBytes)
	_, _ = rand.Read(key) // never fails
	return base64.StdEncoding.EncodeToString(key)
}

// NewKeyring reads keys of 32 bytes in base64.
func NewKeyring(current string, others ...string) (*Keyring, error) {
	ring := &Keyring{ciphers: map[string]cipher.AEAD{}}
	for i, text := range append([]string{current}, others...) {
		key, err := base64.StdEncoding.DecodeString(strings.TrimSpace(text))
		if err != nil || len(key) != keyBytes {
			name := "POSTRIDER_ENCRYPTION_KEY"
			if i > 0 {
				name = "each key in POSTRIDER_DECRYPTION_KEY"
			}
			return nil, errors.New(name + " must be 32 bytes in base64: `postrider keys new` makes one")
		}
		block, err := aes.NewCipher(key)
		if err != nil {
			return nil, err
		}
		sum := sha256.Sum256(append([]byte("postrider key id "), key...))
		id := hex.EncodeToString(sum[:4])
		if ring.ciphers[id], err = cipher.NewGCMWithRandomNonce(block); err != nil {
			return nil, err
		}
		if i == 0 {
			ring.current = id
		}
	}
	return ring, nil
}

// seal binds the ciphertext to owner, so that it cannot be moved to another row.
func (k *Keyring) seal(plain, owner []byte) (keyID string, sealed []byte) {
	return k.current, k.ciphers[k.current].Seal(nil, nil, plain, owner)
}

func (k *Keyring) open(keyID string, sealed, owner []byte) ([]byte, error) {
	if err := k.holds(keyID); err != nil {
		return nil, err
	}
	return k.ciphers[keyID].Open(nil, nil, sealed, owner)
}

func (k *Keyring) holds(keyID string) error {
	if k.ciphers[keyID] == nil {
		return &WrongKeyError{Given: k.current, Needed: keyID}
	}
	return nil
}

// WrongKeyError names two keys by their ids, which give nothing of them away.
type WrongKeyError struct{ Given, Needed string }

func (e *WrongKeyError) Error() string {
	return fmt.Sprintf("POSTRIDER_ENCRYPTION_KEY is the wrong key: it has the id %s, and the database is encrypted with %s "+
		"(to rotate keys, give the old one in POSTRIDER_DECRYPTION_KEY)", e.Given, e.Needed)
}
