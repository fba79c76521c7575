package spelling

import "testing"

func TestNearest(t *testing.T) {
	for _, c := range []struct {
		name, typed string
		known       []string
		want        string
		edits       int
	}{
		{"the word itself", "deny", []string{"allow", "deny"}, "deny", 0},
		{"a missing letter", "alow", []string{"deny", "allow"}, "allow", 1},
		{"case is no edit", "get", []string{"PUT", "GET"}, "GET", 0},
		{"the first of equals", "pot", []string{"put", "post"}, "put", 1},
		{"no known words", "allow", nil, "", 0},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got, edits := Nearest(c.typed, c.known); got != c.want || edits != c.edits {
				t.Errorf("got %q at %d edits, want %q at %d", got, edits, c.want, c.edits)
			}
		})
	}
}
