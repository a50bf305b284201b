// Package keyring owns encryption at rest: the keys, their ids, and sealing with AES-256-GCM.
package keyring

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

// Keyring encrypts with one key and decrypts with any that it holds.
type Keyring struct {
	currentID string
	ciphers   map[string]cipher.AEAD
}

// NewKey returns a random key in the form that New reads.
func NewKey() string {
	key := make([]byte, keyBytes)
	_, _ = rand.Read(key) // never fails
	return base64.StdEncoding.EncodeToString(key)
}

// New reads keys of 32 bytes in base64.
func New(current string, others ...string) (*Keyring, error) {
	ring := &Keyring{ciphers: map[string]cipher.AEAD{}}
	var err error
	ring.currentID, err = ring.add("the encryption key (POSTRIDER_ENCRYPTION_KEY, or its flag or file)", current)
	if err != nil {
		return nil, err
	}
	for _, other := range others {
		if _, err := ring.add("each key in POSTRIDER_DECRYPTION_KEY", other); err != nil {
			return nil, err
		}
	}
	return ring, nil
}

func (k *Keyring) add(setting, text string) (id string, err error) {
	key, err := base64.StdEncoding.DecodeString(strings.TrimSpace(text))
	if err != nil || len(key) != keyBytes {
		return "", errors.New(setting + " must be 32 bytes in base64: `postrider keys new` makes one")
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return "", fmt.Errorf("reading %s: %w", setting, err)
	}
	gcm, err := cipher.NewGCMWithRandomNonce(block)
	if err != nil {
		return "", fmt.Errorf("reading %s: %w", setting, err)
	}
	sum := sha256.Sum256(append([]byte("postrider key id "), key...))
	id = hex.EncodeToString(sum[:4])
	k.ciphers[id] = gcm
	return id, nil
}

// CurrentID is the id of the key that Seal uses.
func (k *Keyring) CurrentID() string { return k.currentID }

// Seal encrypts with the current key. It binds the result to owner, so that it cannot be moved to another row.
func (k *Keyring) Seal(plain, owner []byte) []byte {
	return k.ciphers[k.currentID].Seal(nil, nil, plain, owner)
}

// Open decrypts what was sealed for owner with the key that keyID names.
func (k *Keyring) Open(keyID string, sealed, owner []byte) ([]byte, error) {
	if err := k.Require(keyID); err != nil {
		return nil, err
	}
	return k.ciphers[keyID].Open(nil, nil, sealed, owner)
}

// Require returns a *WrongKeyError unless the keyring holds the key.
func (k *Keyring) Require(keyID string) error {
	if k.ciphers[keyID] == nil {
		return &WrongKeyError{Given: k.currentID, Needed: keyID}
	}
	return nil
}

// WrongKeyError names two keys by their ids, which reveal nothing about them.
type WrongKeyError struct{ Given, Needed string }

func (e *WrongKeyError) Error() string {
	return fmt.Sprintf("POSTRIDER_ENCRYPTION_KEY is the wrong key: it has the id %s, and the database is encrypted with %s "+
		"(to rotate keys, give the old one in POSTRIDER_DECRYPTION_KEY)", e.Given, e.Needed)
}
