// Package token describes the secrets that scripts and applications present.
// Only a hash of a secret is ever stored.
package token

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/caseless"
)

// prefix tells our tokens from passwords and from applications' own tokens.
const prefix = "postern_"

// secretLength counts the prefix and 26 base32 letters twice over: 260 random bits.
const secretLength = len(prefix) + 52

// A Token is a person's, or, if User is empty, an application's own.
type Token struct {
	ID           string    `json:"id"`
	User         string    `json:"user,omitempty"`
	UserID       string    `json:"-"` // so that whoever gets the name later does not get the token
	Applications []string  `json:"applications"`
	Label        string    `json:"label"`
	Created      time.Time `json:"created"`
	Expires      time.Time `json:"expires,omitzero"`
	Hash         string    `json:"-"`
}

// Mint gives a token its ID and Hash, and returns the secret.
func (t *Token) Mint() (secret string) {
	secret = prefix + strings.ToLower(rand.Text()[:26]+rand.Text()[:26])
	t.ID = strings.ToLower(rand.Text()[:10])
	t.Hash = Hash(secret)
	return secret
}

// Expired reports whether the token's time is up.
func (t *Token) Expired(now time.Time) bool {
	return !t.Expires.IsZero() && !now.Before(t.Expires)
}

// Matches reports whether the token's id, owner, label or applications hold a text, in any case.
func (t *Token) Matches(search string) bool {
	words := append([]string{t.ID, t.User, t.Label}, t.Applications...)
	return strings.Contains(caseless.Fold(strings.Join(words, " ")), caseless.Fold(search))
}

// IsSecret reports whether text has the form of a secret. A password that merely starts alike does not.
func IsSecret(text string) bool {
	return len(text) == secretLength && strings.HasPrefix(text, prefix)
}

// Mentions reports whether text may hold a secret, even a mangled one.
func Mentions(text string) bool { return strings.Contains(text, prefix) }

// Hash returns what is stored of a secret. It needs neither salt nor stretching, since secrets are
// long and random.
func Hash(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}
