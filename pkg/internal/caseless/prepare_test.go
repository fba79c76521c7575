package caseless

import "testing"

func TestAlike(t *testing.T) {
	cases := []struct {
		name, a, b string
		want       bool
	}{
		{"case", "Sales", "SALES", true},
		{"outer and repeated spaces", " a  b ", "a b", true},
		{"other kinds of space", "a\u00a0\tb\u3000", "a b", true},
		{"decomposed text", "Pru\u0308fer", "PRÜFER", true},
		{"the order of marks", "a\u0323\u0308", "a\u0308\u0323", true},
		{"wide letters and ligatures", "ｏﬃce", "office", true},
		{"a sign that hides capitals", "㎒", "mhz", true},
		{"a sharp s", "Straße", "STRASSE", true},
		{"every i", "İıi\u0307", "iii", true},
		{"what does not show", "\ufeffad\u00admi\u200bn\ufe0f\x01", "admin", true},
		{"a space between words", "a b", "ab", false},
		{"a hyphen", "a-b", "ab", false},
		{"an accent", "rené", "rene", false},
		{"a dot on another letter", "ż", "z", false},
		{"bytes that are not UTF-8", "\xff", "\xfe", false},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			if got := Alike(c.a, c.b); got != c.want {
				t.Errorf("%+q and %+q", Prepare(c.a), Prepare(c.b))
			}
		})
	}
}

func TestUnaccented(t *testing.T) {
	if got := Unaccented("Renée Sørbæk カナ"); got != "renee sorbaek かな" {
		t.Errorf("got %q", got)
	}
}

func FuzzPrepare(f *testing.F) {
	for _, seed := range []string{" A  b", "İ\u0323", "ẞ㎒", "\xff ", "ᾈ\u0301", "Ꭰꭰ", "¨"} {
		f.Add(seed)
	}

	f.Fuzz(func(t *testing.T, text string) {
		if !Alike(text, Fold(text)) || !Alike(text, Squeeze(text)) {
			t.Errorf("%+q is not like a spelling that equals it", text)
		}
	})
}
