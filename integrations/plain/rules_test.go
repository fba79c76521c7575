package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestRules(t *testing.T) {
	sixSteps := strings.Repeat("if a {\nf()\n}\n", 6)

	for _, c := range []struct{ name, body, want string }{
		{"a statement that feeds its condition", "if err := f(); err != nil {}", ""},
		{"an unrelated statement", "if a := f(); b {}", "before the if"},
		{"a call before the condition", "if f(); b {}", "before the if"},
		{"an assignment that outlasts the if", "if a = f(); a {}", "before the if"},
		{"a statement before a switch without a tag", "switch a := f(); {}", "before the switch"},
		{"a statement that feeds the tag", "switch a := f(); a {}", ""},
		{"else after return", "if a { return } else if b {}", "drop the else"},
		{"else after other work", "if a { f() } else {}", ""},
		{"a tuple", "a, b = 1, 2", "assign one thing"},
		{"a tuple of declarations", "const a, b = 1, 2", "declare one value"},
		{"a swap", "a, b = b, a", ""},
		{"two results", "a, b := f()", ""},
		{"mixed operators", "_ = a || b && c", "brackets"},
		{"brackets", "_ = a || (b && c)", ""},
		{"chained errors", "_ = cmp.Or(err, other)", "cmp.Or"},
		{"chained calls", "_ = cmp.Or(a, f())", "cmp.Or"},
		{"a default", `_ = cmp.Or(a, "b")`, ""},
		{"chained comparisons", "_ = cmp.Or(strings.Compare(a, b), a.Compare(b))", ""},
		{"ranging into a field", "for _, a.b = range c {}", "new variables"},
		{"steps without a blank line", sixSteps, "blank lines"},
		{"steps with one", strings.Replace(sixSteps, "}\n", "}\n\n", 3), ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			findings, err := inspectSource("a.go", []byte("package a\nfunc _() {\n"+c.body+"\n}"))
			if err != nil {
				t.Fatal(err)
			}

			got := strings.Join(findings, "\n")
			if (got == "") != (c.want == "") || !strings.Contains(got, c.want) {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestAFindingNamesItsFileAndLine(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "a.go")
	if err := os.WriteFile(path, []byte("package a\n\nvar a, b = 1, 2\n"), 0o600); err != nil {
		t.Fatal(err)
	}

	findings, err := inspectTree(folder)
	if err != nil || len(findings) != 1 || !strings.HasPrefix(findings[0], path+":3: ") {
		t.Errorf("got %q, %v", findings, err)
	}
}
