package yamlfile

import (
	"fmt"
	"strings"
	"testing"
)

func TestParseTakesOneDocumentOrNone(t *testing.T) {
	for _, c := range []struct {
		name, text string
		empty      bool
	}{
		{"an empty file", "", true},
		{"comments alone", "# nothing yet\n", true},
		{"a document", "a: 1", false},
		{"a document between markers", "---\na: 1\n---\n", false},
		{"the deepest nesting", nested(maxDepth + 1), false},
		{"modest aliases", multiplyingAliases(3), false},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := parse(t, c.text).IsEmpty(); got != c.empty {
				t.Errorf("IsEmpty is %v", got)
			}
		})
	}
}

func TestParseNamesTheLineOfAFault(t *testing.T) {
	for _, c := range []struct{ name, text, place, want string }{
		{"not UTF-8", "a: 1\nb: \xeb", "f:2: ", "save the file as UTF-8"},
		{"a second document", "a: 1\n---\nb: 2", "f:2: ", "a second document starts here"},
		{"a broken second document", "a: 1\n---\nb: c: d", "f:3: ", "not valid YAML"},
		{"a tab", "a:\n  b: 1\n\tc: 2\n", "f:3: ", "indent with spaces, not tabs"},
		{"a colon in a value", "a: 1\nb: c: d\ne: 2\n", "f:2: ", "put quotes around values"},
		{"far below the start of its block", "a:\n  b: 1\n  c: 2\n  d: 3\n  - e\nf: 4\n", "f:5: ", "not valid YAML"},
		{"an unknown anchor", "a: 1\nb: 2\nc: *hunter2\nd: 3\n", "f:3: ", "starts with * but names no anchor"},
		{"too deep", nested(maxDepth + 2), "f:1: ", "nests deeper than 32 levels"},
		{"an alias within its own anchor", "a: &a\n  - *a", "f:2: ", "nests deeper than 32 levels"},
		{"aliases that multiply", multiplyingAliases(9), "f:6: ", "aliases add more than 1000000 values"},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, err := Parse("f", []byte(c.text))

			got := messageOf(err)
			if !strings.HasPrefix(got, c.place) || !strings.Contains(got, c.want) {
				t.Errorf("got %q, want %q and %q", got, c.place, c.want)
			}
			if strings.Contains(got, "hunter2") {
				t.Errorf("%q quotes what may be a password", got)
			}
		})
	}
}

// nested returns that many lists, each within the last.
func nested(lists int) string {
	return strings.Repeat("[", lists) + strings.Repeat("]", lists)
}

// multiplyingAliases returns a list of ten values, and below it lines that each name the one
// before ten times.
func multiplyingAliases(lines int) string {
	text := "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n"
	for i := range lines {
		aliases := strings.Repeat(fmt.Sprintf("*a%d,", i), 10)
		text += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i+1, aliases)
	}
	return text
}
