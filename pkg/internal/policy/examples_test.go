package policy_test

import (
	"slices"
	"testing"

	"github.com/postern/postern/pkg/internal/policy"
)

func TestExamplePaths(t *testing.T) {
	for name, c := range map[string]struct {
		site, pattern string
		want          []string
		open          bool
	}{
		"the root":                     {"h.test", "/", []string{""}, false},
		"everything":                   {"h.test", "/**", []string{""}, true},
		"a capture":                    {"h.test", "/home/{name}/**", []string{"/home/x"}, true},
		"an extension":                 {"h.test", "/a/*.css", []string{"/a/x.css"}, false},
		"text that needs escapes":      {"h.test", "/bü r/a%3Fb", []string{"/b%C3%BC%20r/a%3Fb"}, false},
		"everything, on a prefix":      {"h.test/cal", "/**", []string{"/cal"}, true},
		"a wildcard over the prefix":   {"h.test/cal", "/*/edit", []string{"/cal/edit"}, false},
		"a pattern outside the prefix": {"h.test/cal", "/admin/**", nil, false},
		"a wildcard site":              {"*.test", "/a", []string{"/a"}, false},
		"a site on every host":         {"*", "/a", []string{"/a"}, false},
		"a site on another host":       {"test", "/a", nil, false},
	} {
		t.Run(name, func(t *testing.T) {
			editor := policy.New(policy.Settings{}).Edit()
			editor.SetApplication(policy.Application{Name: "app", Sites: []string{c.site}}, true)
			editor.SetRule(policy.Rule{Application: "app", Path: c.pattern, Effect: policy.Allow, Principal: "anyone"}, true)
			compiled := editor.Done()

			var want []policy.Example
			for _, path := range c.want {
				want = append(want, policy.Example{Pattern: c.pattern, Path: path, Open: c.open})
				if decision := compiled.Decide(get(path+"/", nil), nil); decision.Outcome != policy.Allowed {
					t.Errorf("the pattern does not match %s: %s", path, decision.Reason)
				}
			}
			if got := compiled.Examples("app", "h.test", "x"); !slices.Equal(got, want) {
				t.Errorf("got %v, want %v", got, want)
			}
		})
	}
}

func TestRootsAreThePrefixesOnOneHost(t *testing.T) {
	editor := policy.New(policy.Settings{}).Edit()
	sites := []string{"h.test/b", "*.test/b", "h.test", "other.test/c"}
	editor.SetApplication(policy.Application{Name: "app", Sites: sites}, true)

	want := []string{"", "/b"}
	if got := editor.Done().Roots("app", "h.test"); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
