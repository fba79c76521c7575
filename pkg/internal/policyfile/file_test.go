package policyfile

import (
	"fmt"
	"reflect"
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
	if got := fmt.Sprint(app.Permits, f.Groups[0].Members); got != "[user:a has privilege no on 010 until 2030-01-31 "+
		"user:b has privilege no on 010 until 2030-01-31 user:c has privilege no on 1.10 until 2030-01-31] [007 is in g]" {
		t.Error(got)
	}
	if app.Rules == nil || app.Sites != nil || app.Privileges[1] != (policy.Privilege{Name: "view", ScopeMatch: policy.Numeric}) {
		t.Errorf("%+v", app)
	}
}

func TestFilesAsEditorsSaveThem(t *testing.T) {
	want, err := Parse("p", []byte(testbed.PolicyYAML))
	testbed.Must(t, err)
	windows := strings.ReplaceAll(testbed.PolicyYAML, "\n", "\r\n")
	little, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(windows)
	big, _ := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(windows)
	for name, text := range map[string]string{"BOM and CRLF": "\ufeff" + windows, "UTF-16LE": little, "UTF-16BE": big} {
		if got, err := Parse("p", []byte(text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestFaultsNameTheLineTheCauseAndTheCure(t *testing.T) {
	const rule, permit = head + "    rules:\n      - ", head + "    permits:\n      - "
	laughs := "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n"
	for i := range 9 {
		laughs += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d,", i), 10))
	}
	for text, want := range map[string]string{
		"":                                                  "p:1: the version is missing",
		"version: 2":                                        "p:1: this Postern reads version 1",
		"version: 1\nldap: {}":                              `p:2: unknown key "ldap"; the keys here are applications, groups,`,
		head + "    site: a":                                `p:4: unknown key "site"; did you mean "sites"?`,
		head + "    sites: [https://a]":                     "p:4: site \"https://a\": leave out the scheme",
		head + "    sites: [a:8080]":                        "leave the port out",
		head + "    sites: [*.a]":                           "p:4: not valid YAML",
		head + "    denied_status: 404":                     "write 401 or 403",
		head + "    superadmins: maybe":                     "write true or false",
		head + "  APP:":                                     "p:4: \"APP\" is named twice",
		head + "groups: {g: [group:h]}":                     "plain user names",
		head + "tests: [{url: x}]":                          "a test needs",
		rule + "{path: /a}":                                 "p:5: a rule needs a path, and allow or deny",
		rule + "{path: /a, allow: admins}":                  "p:5: principal \"admins\": write anyone",
		rule + "{path: /a, allow: []}":                      "name a principal, or nobody",
		rule + "{path: /{a}, allow: x}":                     "p:5: not valid YAML",
		rule + "{path: /a, allow: anyone, deny: anyone}":    "either allow or deny",
		rule + "{path: /a, allow: anyone, method: GET}":     `did you mean "methods"?`,
		rule + "{path: /a, allow: anyone, methods: []}":     "the list is empty",
		rule + "{path: /a, allow: anyone, from: campus}":    "not a network",
		permit + "{to: user:a}":                             "either role or privilege",
		permit + "{to: user:a, role: r, privilege: p}":      "either role or privilege",
		permit + "{to: user:a, role: r, scope: ''}":         "the value is empty",
		permit + "{to: user:a, role: r, scope: }":           "the value is empty",
		permit + "{to: user:a, role: r, until: 01/02/2030}": "write a date like",
		laughs:       "aliases add more",
		"a: &a [*a]": "nests deeper",
		strings.Repeat("[", 99) + strings.Repeat("]", 99): "nests deeper",
	} {
		if _, err := Parse("p", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q: %v\nwant: %s", text, err, want)
		}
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
tests: [{user: bob, url: "https://h.test/", method: PUT, from: 192.0.2.7, at: 2031-01-31, expect: deny}, {application: app, privilege: view, scope: 1, expect: allow}]`
	for text, valid := range map[string]bool{everyKey: true, testbed.PolicyYAML: true, head + "    site: a": false, head + "    rules: {path: /}": false} {
		_, parseErr := Parse("p", []byte(text))
		if schemaErr := testbed.FitsSchema(t, "policy.schema.json", text); (parseErr == nil) != valid || (schemaErr == nil) != valid {
			t.Errorf("%.60q: the parser says %v, the schema %v", text, parseErr, schemaErr)
		}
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
