package signin

import (
	"encoding/base64"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestParseBasic(t *testing.T) {
	for raw, want := range map[string][2]string{
		"bob:pw": {"bob", "pw"}, "bob:  a:b  ": {"bob", "  a:b  "}, "zoë:pä": {"zoë", "pä"}, "zo\xeb:p\xe4": {"zoë", "pä"}, "bob:": {"bob", ""},
	} {
		if name, password, ok := ParseBasic(base64.StdEncoding.EncodeToString([]byte(raw))); !ok || [2]string{name, password} != want {
			t.Errorf("%q: %q, %q, %v", raw, name, password, ok)
		}
	}
	for _, encoded := range []string{"", "Ym9i", "!", "Ym9iOnB3 x", strings.Repeat("Ojo6", 2000)} {
		if _, _, ok := ParseBasic(encoded); ok {
			t.Errorf("%.20q was accepted", encoded)
		}
	}
}

func FuzzParseBasic(f *testing.F) {
	for _, seed := range []string{"Ym9iOnB3", "Ym9iOnA=", "6zr/", "Og", "====", "YTpiOmM\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, encoded string) {
		name, password, ok := ParseBasic(encoded)
		if !ok || len(encoded) > maxBasicLength/2 {
			return
		}
		again, same, _ := ParseBasic(base64.StdEncoding.EncodeToString([]byte(name + ":" + password)))
		if !utf8.ValidString(name+password) || strings.Contains(name, ":") || again != name || same != password {
			t.Fatalf("%q and %q, then %q and %q", name, password, again, same)
		}
	})
}
