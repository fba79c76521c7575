package authn

import (
	"encoding/base64"
	"strings"
	"testing"
	"unicode/utf8"
)

func encode(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }

func TestParseBasic(t *testing.T) {
	for _, c := range []struct {
		name, encoded string
		want          Form
		ok            bool
	}{
		{"a name and a password", encode("bob:pw"), Form{"bob", "pw"}, true},
		{"colons and spaces in the password", encode("bob:  a:b  "), Form{"bob", "  a:b  "}, true},
		{"UTF-8", encode("zoë:pä"), Form{"zoë", "pä"}, true},
		{"Latin-1", encode("zo\xeb:p\xe4"), Form{"zoë", "pä"}, true},
		{"an empty password", encode("bob:"), Form{"bob", ""}, true},
		{name: "nothing"},
		{name: "no colon", encoded: encode("bob")},
		{name: "not base64", encoded: "!"},
		{name: "a second word", encoded: encode("bob:pw") + " x"},
		{name: "too long", encoded: encode(strings.Repeat(":", 6000))},
	} {
		t.Run(c.name, func(t *testing.T) {
			got, ok := parseBasic(c.encoded)
			if ok != c.ok || (ok && got != c.want) {
				t.Errorf("got %q, %v", got, ok)
			}
		})
	}
}

func FuzzParseBasic(f *testing.F) {
	for _, seed := range []string{"Ym9iOnB3", "Ym9iOnA=", "6zr/", "Og", "====", "YTpiOmM\n"} {
		f.Add(seed)
	}

	f.Fuzz(func(t *testing.T, encoded string) {
		form, ok := parseBasic(encoded)
		if !ok || len(encoded) > maxBasicLength/2 {
			return
		}

		again, _ := parseBasic(encode(form.Name + ":" + form.Password))
		if !utf8.ValidString(form.Name+form.Password) || strings.Contains(form.Name, ":") || again != form {
			t.Fatalf("%q, then %q", form, again)
		}
	})
}

func TestWhoseAHeaderIs(t *testing.T) {
	for _, c := range []struct {
		name, header        string
		isOurs, isNegotiate bool
	}{
		{"Basic", "basic Ym9iOnB3", true, false},
		{"Negotiate", " NEGOTIATE\tYQ==", true, true},
		{"our token", "Bearer postern_abc", true, false},
		{"the application's token", "Bearer abc", false, false},
		{"ours, joined to the application's", "Bearer abc, Basic Ym9iOnB3", true, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			if IsOurs(c.header) != c.isOurs || IsNegotiate(c.header) != c.isNegotiate {
				t.Errorf("IsOurs: %v; IsNegotiate: %v", IsOurs(c.header), IsNegotiate(c.header))
			}
		})
	}
}
