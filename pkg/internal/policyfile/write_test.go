package policyfile

import (
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// rewrite parses a file, and writes it again.
func rewrite(t *testing.T, text string) string {
	t.Helper()
	f, err := Parse("p", []byte(text))
	testbed.Must(t, err)

	var out strings.Builder
	testbed.Must(t, f.WriteYAML(&out))
	return out.String()
}

func TestWriteYAMLSortsRowsAndGivesEachALine(t *testing.T) {
	got := rewrite(t, head+`    permits: {to: [user:bob, user:ann], privilege: view, scope: 010}
    rules:
      - {path: /b, deny: anyone, methods: [get, put]}
      - {path: /a, allow: anyone}
    privileges: {edit: , view: {scope_match: numeric}}
    scopes: {"<<": Arrows}
groups: {few: [b, a], many: [i, h, g, f, e, d, c, b, a]}`)

	const want = `version: 1
groups:
  few: [a, b]
  many:
    - a
    - b
    - c
    - d
    - e
    - f
    - g
    - h
    - i
applications:
  app:
    sites: []
    privileges: [edit, {name: view, scope_match: numeric}]
    roles: {}
    scopes:
      "<<": Arrows
    rules:
      - {path: /a, allow: anyone}
      - {path: /b, deny: anyone, methods: [GET, PUT]}
    permits:
      - {to: 'user:ann', privilege: view, scope: "010"}
      - {to: 'user:bob', privilege: view, scope: "010"}
`
	if got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

func TestWhatIsWrittenReadsBack(t *testing.T) {
	for name, text := range map[string]string{
		"the testbed's policy":            testbed.PolicyYAML,
		"a character that YAML must hide": head + `    scopes: {17: "a\uFFFEb"}`,
	} {
		t.Run(name, func(t *testing.T) {
			first := rewrite(t, text)
			if second := rewrite(t, first); second != first {
				t.Errorf("first:\n%s\nthen:\n%s", first, second)
			}
		})
	}
}
