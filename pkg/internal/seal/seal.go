// Package seal derives keys from the secret, and digests and encrypts with them.
//
// Cookies and all that is kept in Redis depend on these formats, so they must not change.
package seal

import (
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"hash"
	"sync"

	"golang.org/x/crypto/chacha20poly1305"
)

// A Digest stands for some fields, and tells nothing of them without the secret.
type Digest = [sha256.Size]byte

// Keys digests and seals for one purpose.
type Keys struct {
	macs sync.Pool // of *mac
	aead cipher.AEAD
}

// A mac is an HMAC with a buffer, so that a digest costs no allocation.
type mac struct {
	hash.Hash
	buffer []byte
}

// NewKeys derives keys from a secret. Keys for different purposes are unrelated.
func NewKeys(secret, purpose string) *Keys {
	digestKey := derive(secret, "digest "+purpose)
	newMAC := func() any { return &mac{Hash: hmac.New(sha256.New, digestKey)} }

	aead, _ := chacha20poly1305.NewX(derive(secret, "seal "+purpose)) // the key has the right size
	return &Keys{aead: aead, macs: sync.Pool{New: newMAC}}
}

func derive(secret, use string) []byte {
	h := hmac.New(sha256.New, []byte(secret))
	h.Write([]byte(use))
	return h.Sum(nil)
}

// Digest returns an HMAC of some fields. Each follows its length, so that
// ("ab", "c") and ("a", "bc") differ.
func (k *Keys) Digest(fields ...string) Digest {
	m := k.macs.Get().(*mac) //nolint:forcetypeassert // see NewKeys
	defer k.macs.Put(m)

	m.buffer = m.buffer[:0]
	for _, field := range fields {
		m.buffer = binary.AppendUvarint(m.buffer, uint64(len(field)))
		m.buffer = append(m.buffer, field...)
	}

	m.Reset()
	_, _ = m.Write(m.buffer)
	clear(m.buffer) // it may hold a password

	m.buffer = m.Sum(m.buffer[:0])
	return Digest(m.buffer)
}

// Seal encrypts a value so that it opens only with the same label.
func (k *Keys) Seal(value []byte, label string) []byte {
	nonce := make([]byte, k.aead.NonceSize(), k.aead.NonceSize()+len(value)+k.aead.Overhead())
	_, _ = rand.Read(nonce) // it never fails
	return k.aead.Seal(nonce, nonce, value, []byte(label))
}

// Open undoes Seal. It reports false for what was changed, or sealed with another label or secret.
func (k *Keys) Open(sealed []byte, label string) ([]byte, bool) {
	size := k.aead.NonceSize()
	if len(sealed) < size {
		return nil, false
	}

	value, err := k.aead.Open(nil, sealed[:size], sealed[size:], []byte(label))
	return value, err == nil
}

// SealJSON is Seal for a value's JSON.
func (k *Keys) SealJSON(value any, label string) []byte {
	plain, err := json.Marshal(value)
	if err != nil {
		panic(err) // a type that cannot be stored is a bug
	}
	return k.Seal(plain, label)
}

// OpenJSON undoes SealJSON. It returns nil for what does not open, or is no T.
func OpenJSON[T any](keys *Keys, sealed []byte, label string) *T {
	plain, ok := keys.Open(sealed, label)
	if !ok {
		return nil
	}

	value := new(T)
	if json.Unmarshal(plain, value) != nil {
		return nil
	}
	return value
}
