package policyfile

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/policy"
)

const head = "version: 1\napplications:\n  app:\n"

func TestValuesStayAsTyped(t *testing.T) {
	f, err := Parse("p", []byte(head+`    privileges: [no, {name: view, scope_match: numeric}]
    rules: []
    permits:
      - &first {to: [user:a, user:b], privilege: no, scope: 010, until: 2030-01-31}
      - {<<: *first, to: user:c, scope: 1.10}
groups: {g: 007}`))
	testbed.Must(t, err)

	app := f.Applications[0]
	const wantPermits = "[user:a has privilege no on 010 until 2030-01-31 " +
		"user:b has privilege no on 010 until 2030-01-31 " +
		"user:c has privilege no on 1.10 until 2030-01-31]"
	if got := fmt.Sprint(app.Permits); got != wantPermits {
		t.Errorf("the permits are %s", got)
	}
	if got := fmt.Sprint(f.Groups[0].Members); got != "[007 is in g]" {
		t.Errorf("the members are %s", got)
	}

	if app.Rules == nil || app.Sites != nil {
		t.Errorf("an empty list gave %#v, and one left out %#v", app.Rules, app.Sites)
	}
	if got := app.Privileges[1]; got != (policy.Privilege{Name: "view", ScopeMatch: policy.Numeric}) {
		t.Errorf("the second privilege is %+v", got)
	}
}

func TestFilesAsEditorsSaveThem(t *testing.T) {
	want, err := Parse("p", []byte(testbed.PolicyYAML))
	testbed.Must(t, err)

	windows := strings.ReplaceAll(testbed.PolicyYAML, "\n", "\r\n")
	little, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(windows)
	testbed.Must(t, err)
	big, err := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(windows)
	testbed.Must(t, err)

	for name, text := range map[string]string{"BOM and CRLF": "\ufeff" + windows, "UTF-16LE": little, "UTF-16BE": big} {
		t.Run(name, func(t *testing.T) {
			got, err := Parse("p", []byte(text))
			testbed.Must(t, err)
			if !reflect.DeepEqual(got, want) {
				t.Errorf("got %+v, want %+v", got, want)
			}
		})
	}
}

func TestFaultsNameTheLineTheCauseAndTheCure(t *testing.T) {
	const (
		rule   = head + "    rules:\n      - "
		permit = head + "    permits:\n      - "
	)

	multiplying := "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n"
	for i := range 9 {
		multiplying += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d,", i), 10))
	}

	for _, c := range []struct{ name, text, want string }{
		{"an empty file", "", "p:1: the version is missing"},
		{"a later version", "version: 2", "p:1: this Postern reads version 1"},
		{"a key of the config file", "version: 1\nldap: {}", `p:2: unknown key "ldap"; the keys here are applications, groups,`},
		{"a misspelt key", head + "    site: a", `p:4: unknown key "site"; did you mean "sites"?`},
		{"a site with a scheme", head + "    sites: [https://a]", `p:4: site "https://a": leave out the scheme`},
		{"a site with a port", head + "    sites: [a:8080]", "leave the port out"},
		{"a star without quotes", head + "    sites: [*.a]", "p:4: not valid YAML"},
		{"another status", head + "    denied_status: 404", "write 401 or 403"},
		{"neither true nor false", head + "    superadmins: maybe", "write true or false"},
		{"an application in two cases", head + "  APP:", `p:4: "APP" is named twice`},
		{"a privilege in two cases", head + "    privileges: [view, {name: VIEW}]", `p:4: "VIEW" is named twice`},
		{"a privilege without a name", head + "    privileges: [{scope_match: exact}]", `p:4: "" is not a valid name`},
		{"a group within a group", head + "groups: {g: [group:h]}", "plain user names"},
		{"an incomplete test", head + "tests: [{url: x}]", "a test needs"},

		{"a rule without an effect", rule + "{path: /a}", "p:5: a rule needs a path, and allow or deny"},
		{"a bare name as principal", rule + "{path: /a, allow: admins}", `p:5: principal "admins": write anyone`},
		{"a rule without principals", rule + "{path: /a, allow: []}", "name a principal, or nobody"},
		{"braces without quotes", rule + "{path: /{a}, allow: x}", "p:5: not valid YAML"},
		{"a rule with both effects", rule + "{path: /a, allow: anyone, deny: anyone}", "either allow or deny"},
		{"a misspelt key in a rule", rule + "{path: /a, allow: anyone, method: GET}", `did you mean "methods"?`},
		{"no methods", rule + "{path: /a, allow: anyone, methods: []}", "the list is empty"},
		{"a name for a network", rule + "{path: /a, allow: anyone, from: campus}", "not a network"},

		{"a permit for nobody", permit + "{role: r}", "a permit needs to"},
		{"a permit of nothing", permit + "{to: user:a}", "either role or privilege"},
		{"a permit of both kinds", permit + "{to: user:a, role: r, privilege: p}", "either role or privilege"},
		{"an empty scope", permit + "{to: user:a, role: r, scope: ''}", "the value is empty"},
		{"a scope without a value", permit + "{to: user:a, role: r, scope: }", "the value is empty"},
		{"a local date", permit + "{to: user:a, role: r, until: 01/02/2030}", "write a date like"},

		{"aliases that multiply", multiplying, "aliases add more"},
		{"an alias within its anchor", "a: &a [*a]", "nests deeper"},
		{"deep lists", strings.Repeat("[", 99) + strings.Repeat("]", 99), "nests deeper"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if _, err := Parse("p", []byte(c.text)); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, want %s", err, c.want)
			}
		})
	}
}

func TestEachRowIsKeptOnceWithItsFirstLine(t *testing.T) {
	f, err := Parse("p", []byte(head+`    permits:
      - {to: [user:ann, user:bob], role: [author, editor]}
      - {to: user:bob, role: editor}
    rules:
      - {path: /a, allow: [anyone, anyone]}
groups: {g: [eve, eve]}`))
	testbed.Must(t, err)

	var got []string
	for _, item := range f.Principals() {
		got = append(got, f.Place(item)+fmt.Sprint(item))
	}

	want := []string{
		"p:8: /a allow anyone",
		"p:9: eve is in g",
		"p:5: user:ann has role author",
		"p:5: user:bob has role author",
		"p:5: user:ann has role editor",
		"p:5: user:bob has role editor",
	}
	if !slices.EqualFunc(got, want, strings.HasPrefix) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestPlace(t *testing.T) {
	f, err := Parse("p", []byte(head+"    sites: h.test"))
	testbed.Must(t, err)

	application := Part{Application: "app"}
	site := Part{Application: "app", Kind: Site, Name: "h.test"}
	absent := Part{Application: "app", Kind: Role, Name: "editor"}

	for _, c := range []struct {
		name  string
		items []any
		want  string
	}{
		{"the first item", []any{site, application}, "p:4: "},
		{"the first that the file has", []any{absent, application}, "p:3: "},
		{"none that it has", []any{absent}, "p: "},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := f.Place(c.items...); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestTheSchemaTakesWhatTheParserDoes(t *testing.T) {
	const everyKey = head + `    sites: h.test
    privileges: {view: {scope_match: numeric}, edit: }
    roles: {reader: view}
    scopes: {17: Chess club}
    upstream: {splits_encoded_slash: true, cuts_parameters: true, decodes_twice: false, ignores_case: false}
    superadmins: false
    denied_status: 401
    pass_authorization: true
    preflight: true
    fallback_hook: h
    refusal: {message: m, contact: c}
    rules: {path: /, deny: anyone, methods: GET, from: 10.0.0.0/8, until: 2031-01-31}
    permits: {to: anyone, privilege: view, scope: 17, until: 2031-01-31}
people: {bob: {groups: staff, attributes: {title: dean}}}
tests:
  - {user: bob, url: "https://h.test/", method: PUT, from: 192.0.2.7, at: 2031-01-31, expect: deny}
  - {application: app, privilege: view, scope: 1, expect: allow}`

	for _, c := range []struct {
		name, text string
		valid      bool
	}{
		{"every key", everyKey, true},
		{"the testbed's policy", testbed.PolicyYAML, true},
		{"an unknown key", head + "    site: a", false},
		{"a rule without an effect", head + "    rules: {path: /}", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			if _, err := Parse("p", []byte(c.text)); (err == nil) != c.valid {
				t.Errorf("the parser says %v", err)
			}
			if err := testbed.FitsSchema(t, "policy.schema.json", c.text); (err == nil) != c.valid {
				t.Errorf("the schema says %v", err)
			}
		})
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{testbed.PolicyYAML, "", "version: 1\n<<: [1]", "\xff\xfe", "- a\n---\n", "? [a]\n: b"} {
		f.Add([]byte(seed))
	}

	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := Parse("p", data)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "p:") {
				t.Fatalf("the error has no place: %v", err)
			}
			return
		}

		for _, app := range file.Applications {
			for _, rule := range app.Rules {
				testbed.Must(t, rule.Validate())
			}
		}
	})
}
