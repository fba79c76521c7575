package policy_test

import (
	"strings"
	"testing"
)

func TestWarnings(t *testing.T) {
	for _, c := range []struct{ name, rules, want string }{
		{"sound rules", "/** allow authenticated; /a/** allow group:a; /a/b deny user:b", ""},
		{"closed methods", "/** allow authenticated; /a allow anyone GET", "/a is closed to all methods but GET, HEAD"},
		{"methods closed on purpose", "/** allow authenticated; /a allow anyone GET; /a allow nobody", ""},
		{"a wider allow row", "/a allow authenticated; /a allow group:a", `"/a allow group:a" is pointless beside "/a allow authenticated"`},
		{"a capture by another name", "/{x} allow user:{x}; /{y} allow user:{y} GET", `"/{y} allow user:{y} for GET" is pointless`},
		{"more people, fewer methods", "/a allow authenticated GET; /a allow group:a", ""},
		{"a wider deny row", "/** deny user:a; /a allow user:a", `"/a allow user:a" is pointless beside "/** deny user:a"`},
		{"a denial on a public path", "/a/** allow anyone; /a/b deny user:a", "is defeated on /a/**"},
		{"a denial behind signing in", "/** allow anyone; /a/** allow authenticated; /a/b deny user:a", ""},
		{"denying nobody", "/** allow authenticated; /a/** deny nobody", "closes nothing"},
		{"undeclared WebDAV", "/a/** allow user:a PROPFIND,DELETE; /a/b/** allow nobody", "ignores the rules of /a/b/**; set upstream: {webdav: true}"},
		{"WebDAV with nothing beneath", "/a/** allow user:a PROPFIND,DELETE; /b/** allow nobody", ""},
		{"crossing patterns", "/a/* allow user:a; /*/b allow user:b", "/*/b and /a/* cross, and /a/* alone decides /a/b"},
		{"a crossing with its own rule", "/a/* allow user:a; /*/b allow user:b; /a/b allow nobody", ""},
		{"different extensions", "/a/*.x allow user:a; /*/*.y allow user:b", ""},
	} {
		t.Run(c.name, func(t *testing.T) { wantWarning(t, "", c.rules, c.want) })
	}
}

func TestWarningsAboutRemovedRows(t *testing.T) {
	for _, c := range []struct{ name, before, after, want string }{
		{"the last allow row", "/** allow anyone; /a/** allow user:a", "/** allow anyone", "removing the last allow row of /a/** opens it"},
		{"nobody in its place", "/** allow anyone; /a/** allow user:a", "/** allow anyone; /a/** allow nobody", ""},
		{"no wider pattern", "/a/** allow user:a", "/b allow user:a", ""},
		{"a deny row", "/** allow authenticated; /a deny user:a", "/** allow authenticated", `removing the row "/a deny user:a" opens`},
		{"no change", "/** allow authenticated; /a deny user:a", "/** allow authenticated; /a deny user:a", ""},
	} {
		t.Run(c.name, func(t *testing.T) { wantWarning(t, c.before, c.after, c.want) })
	}
}

// wantWarning expects a change of rules to bring one warning that contains want, or none if that is empty.
func wantWarning(t *testing.T, before, after, want string) {
	t.Helper()
	got := compile(splitRules(after)...).Warnings("app", compile(splitRules(before)...))

	if want == "" && len(got) > 0 {
		t.Errorf("got %v, want none", got)
	}
	if want != "" && (len(got) != 1 || !strings.Contains(got[0].Message, want)) {
		t.Errorf("got %v, want %q", got, want)
	}
}
