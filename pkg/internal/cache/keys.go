package cache

import (
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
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

type mac struct {
	hash.Hash
	buf []byte
}

// NewKeys derives keys from a secret. Keys for different purposes are unrelated.
func NewKeys(secret, purpose string) *Keys {
	derive := func(use string) []byte {
		h := hmac.New(sha256.New, []byte(secret))
		h.Write([]byte(use + " " + purpose))
		return h.Sum(nil)
	}
	digestKey := derive("digest")
	aead, _ := chacha20poly1305.NewX(derive("seal")) // the key has the right size
	return &Keys{aead: aead, macs: sync.Pool{New: func() any { return &mac{Hash: hmac.New(sha256.New, digestKey)} }}}
}

// Digest is an HMAC of the fields, each after its length, so that no two lists of fields run together alike.
func (k *Keys) Digest(fields ...string) Digest {
	m := k.macs.Get().(*mac) //nolint:forcetypeassert // see New
	defer k.macs.Put(m)
	m.buf = m.buf[:0]
	for _, field := range fields {
		m.buf = append(binary.AppendUvarint(m.buf, uint64(len(field))), field...)
	}
	m.Reset()
	_, _ = m.Write(m.buf)
	clear(m.buf) // it may hold a password
	m.buf = m.Sum(m.buf[:0])
	return Digest(m.buf)
}

// Seal encrypts a value so that it opens only with the same label.
func (k *Keys) Seal(value []byte, label string) []byte {
	nonce := make([]byte, k.aead.NonceSize(), k.aead.NonceSize()+len(value)+k.aead.Overhead())
	_, _ = rand.Read(nonce) // it never fails
	return k.aead.Seal(nonce, nonce, value, []byte(label))
}

// Open undoes Seal.
func (k *Keys) Open(sealed []byte, label string) ([]byte, bool) {
	size := k.aead.NonceSize()
	if len(sealed) < size {
		return nil, false
	}
	value, err := k.aead.Open(nil, sealed[:size], sealed[size:], []byte(label))
	return value, err == nil
}
