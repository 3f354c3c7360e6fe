// Package secure protects a group's traffic with a shared key: SRTP and SRTCP
// with AES-GCM, under keys that each process derives for itself. It is pure.
// docs/security.md gives the format and the reasons.
package secure

import (
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
)

const (
	keySize = 32
	// keyPrefix says what the text is, and leaves room for another format.
	keyPrefix = "mcpttd-key-v1:"
)

// Key is a group key. However it is printed, only its fingerprint shows.
type Key struct {
	// A function keeps the bytes from reflection, and so from %+v of whatever holds a Key.
	secret      func() []byte
	fingerprint Fingerprint
}

// Fingerprint tells keys apart. It is public, and says nothing of the key.
type Fingerprint [2]byte

func (f Fingerprint) String() string { return hex.EncodeToString(f[:]) }

// NewKey makes a key of 32 random bytes.
func NewKey(random [keySize]byte) *Key {
	k := &Key{secret: func() []byte { return random[:] }}
	copy(k.fingerprint[:], k.derive("fingerprint", len(k.fingerprint)))
	return k
}

// ParseKey reads the text of a key file. Its errors quote nothing of the text.
func ParseKey(text string) (*Key, error) {
	digits, hasPrefix := strings.CutPrefix(strings.TrimSpace(text), keyPrefix)
	if !hasPrefix {
		return nil, errors.New("this is not a key file; make one with: mcpttd keygen FILE")
	}
	secret, err := hex.DecodeString(digits)
	if err != nil || len(secret) != keySize {
		return nil, errors.New("the key is cut short or damaged; copy the file again")
	}
	return NewKey([keySize]byte(secret)), nil
}

// Export returns the text of a key file.
func (k *Key) Export() string { return keyPrefix + hex.EncodeToString(k.secret()) + "\n" }

// Fingerprint returns the key's fingerprint.
func (k *Key) Fingerprint() Fingerprint { return k.fingerprint }

func (k *Key) String() string { return "key " + k.fingerprint.String() }

func (k *Key) derive(purpose string, size int) []byte {
	derived, err := hkdf.Key(sha256.New, k.secret(), nil, "mcpttd v1 "+purpose, size)
	if err != nil {
		panic(fmt.Sprint("HKDF fails only for thousands of bytes: ", err))
	}
	return derived
}
