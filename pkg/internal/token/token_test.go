package token

import (
	"encoding/json"
	"regexp"
	"strings"
	"testing"
	"time"
)

func TestMint(t *testing.T) {
	var minted Token
	secret := minted.Mint()

	if !regexp.MustCompile(`^postern_[a-z2-7]{52}$`).MatchString(secret) || !IsSecret(secret) {
		t.Errorf("the secret is %q", secret)
	}
	if minted.Hash != Hash(secret) {
		t.Errorf("the hash %q is not the secret's", minted.Hash)
	}
	if len(minted.ID) != 10 || strings.Contains(secret, minted.ID) {
		t.Errorf("the id %q is not ten letters apart from the secret", minted.ID)
	}

	var other Token
	if other.Mint() == secret || other.ID == minted.ID {
		t.Error("two tokens are alike")
	}
}

// Stored hashes must keep fitting, so this is SHA-256's own test vector.
func TestHashIsSHA256InHex(t *testing.T) {
	const want = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
	if got := Hash("abc"); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestExpired(t *testing.T) {
	now := time.Date(2030, time.January, 1, 12, 0, 0, 0, time.UTC)
	cases := []struct {
		name    string
		expires time.Time
		want    bool
	}{
		{"never", time.Time{}, false},
		{"in a moment", now.Add(time.Nanosecond), false},
		{"just now", now, true},
		{"long ago", time.Unix(0, 0), true},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			token := Token{Expires: c.expires}
			if got := token.Expired(now); got != c.want {
				t.Errorf("got %t, want %t", got, c.want)
			}
		})
	}
}

func TestRecognizingASecret(t *testing.T) {
	secret := "postern_" + strings.Repeat("a", 52)
	cases := []struct {
		name, text         string
		isSecret, mentions bool
	}{
		{name: "a secret", text: secret, isSecret: true, mentions: true},
		{name: "cut short", text: secret[:59], mentions: true},
		{name: "with a newline", text: secret + "\n", mentions: true},
		{name: "in a header", text: "Bearer " + secret, mentions: true},
		{name: "a password that starts alike", text: "postern_rocks", mentions: true},
		{name: "another's token of that length", text: strings.Repeat("a", 60)},
		{name: "nothing"},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			if got := IsSecret(c.text); got != c.isSecret {
				t.Errorf("IsSecret is %t", got)
			}
			if got := Mentions(c.text); got != c.mentions {
				t.Errorf("Mentions is %t", got)
			}
		})
	}
}

func TestJSONShowsNeitherHashNorUserID(t *testing.T) {
	const want = `{"id":"i","user":"bob","applications":["wiki"],"label":"l","created":"0001-01-01T00:00:00Z"}`

	got, err := json.Marshal(Token{ID: "i", User: "bob", UserID: "u", Applications: []string{"wiki"}, Label: "l", Hash: "h"})
	if err != nil || string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
}
