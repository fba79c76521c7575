package config

import (
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/directory"
)

// load is Load for a config file with some text.
func load(t *testing.T, text string, environ ...string) (*Config, error) {
	t.Helper()
	return Load(testbed.Write(t, t.TempDir(), "postern.yaml", text), environ)
}

func TestFileVariablesAndSecrets(t *testing.T) {
	folder := t.TempDir()
	testbed.Write(t, folder, "password", " p#ss \r\n")
	path := testbed.Write(t, folder, "postern.yaml", `
listen: :1
cache: {ttl: 2m}
ldap:
  urls: "ldaps://a.test b.test:1636/ou=my%20people,dc=test?mail,employeeNumber?one?objectClass=person"
  bind_dn: cn=postern,dc=test
  bind_password_file: password
  attributes: title
`)

	c, err := Load(path, []string{
		"POSTERN_LISTEN=:2",
		"POSTERN_SUPERADMINS=group:cn=a,dc=test, user:b",
		"POSTERN_PORT=tcp://10.0.0.1:9180", // Kubernetes sets this and the next
		"POSTERN_SERVICE_HOST=10.0.0.1",
		"POSTERN_REDIS=",
	})
	testbed.Must(t, err)

	wantLDAP := directory.Config{
		URLs:          []string{"ldaps://a.test", "ldaps://b.test:1636"},
		BaseDN:        "ou=my people,dc=test",
		BindDN:        "cn=postern,dc=test",
		BindPassword:  " p#ss ",
		UserAttribute: "mail",
		UserFilter:    "(objectClass=person)",
		OneLevel:      true,
		Attributes:    []string{"employeeNumber", "title"},
		Timeout:       5 * time.Second,
	}

	for _, tc := range []struct {
		name      string
		got, want any
	}{
		{"a variable wins over the file", c.Listen, ":2"},
		{"the file wins over the default", c.Cache.TTL, 2 * time.Minute},
		{"the database is beside the file", c.Database, "sqlite:" + filepath.Join(folder, "postern.db")},
		{"items in a variable may hold commas", c.Superadmins, []string{"group:cn=a,dc=test", "user:b"}},
		{"Apache's URL and a password in a file", c.LDAP, wantLDAP},
	} {
		t.Run(tc.name, func(t *testing.T) {
			if !reflect.DeepEqual(tc.got, tc.want) {
				t.Errorf("got %+v, want %+v", tc.got, tc.want)
			}
		})
	}
}

func TestPublicURLIsKeptAsAnOrigin(t *testing.T) {
	for _, tc := range []struct{ name, text, want string }{
		{"capitals and the default port", "https://AUTH.test:443/", "https://auth.test"},
		{"the default port of plain HTTP", "http://auth.test:80", "http://auth.test"},
		{"another port", "http://auth.test:443", "http://auth.test:443"},
		{"the console's URL", "https://auth.test/postern/", "https://auth.test"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			c, err := load(t, "public_url: "+tc.text)
			testbed.Must(t, err)

			if got := c.PublicURL.String(); got != tc.want {
				t.Errorf("got %s, want %s", got, tc.want)
			}
		})
	}
}

func TestFaultsNameTheLineTheCauseAndTheCure(t *testing.T) {
	const ldap = "ldap:\n  base_dn: dc=test\n  urls: "

	for _, tc := range []struct{ name, text, want string }{
		{"a misspelt key", "\nlisen: x", `:2: unknown key "lisen"; did you mean "listen"?`},
		{"a misspelt key in a section", "ldap:\n  basedn: x", `:2: unknown key "basedn"; did you mean "base_dn"?`},
		{"a port alone", "listen: 9180", ":1: listen: \"9180\" is not an address; write it like"},
		{"a key given twice", "listen: :1\nlisten: :2", ":2: the key \"listen\" is already on line 1"},
		{"no value", "listen:", ":1: the value is empty"},
		{"a duration without a unit", "cache:\n  ttl: 60", ":2: cache.ttl: \"60\" is not a duration; write it with a unit"},
		{"a value for a section", "cache: 60s", ":1: expected keys"},
		{"a tab", "cache:\n\tttl: 1s", ":2: not valid YAML (found character that cannot start any token); indent with spaces"},
		{"an open list", "listen: :1\n\nsuperadmins: [a\nlog: b", ":3: not valid YAML"},
		{"a prefix that is too long", "trusted_proxies: [10.0.0.0/33]", "is not a network"},
		{"a superadmin of no kind", "superadmins: [admins]", "group:NAME"},
		{"anyone as a superadmin", "superadmins: anyone", "group:NAME"},
		{"Redis without a secret", "redis: redis://127.0.0.1", ":1: redis: secret must be set too"},
		{"a short secret", "secret: hunter2", "32 characters"},
		{"a secret like an alias", "secret: *hunter2", "put quotes"},
		{"a secret like a tag", "secret: !hunter2", "needs quotes"},
		{"no space before a password", "ldap: {bind_password:hunter2}", `put a space after "bind_password:"`},
		{"a secret and its file", "secret: hunter2\nsecret_file: x", ":2: both secret and secret_file"},
		{"a secret's file is missing", "secret_file: missing", "no such file"},
		{"an unknown database", "database: mysql://u:hunter2@h/d", "write sqlite:PATH or postgres://"},
		{"a percent sign in the database's password", "database: postgres://u:hunter2%@h/d", "percent-encode"},
		{"a percent sign in Redis's password", "redis: redis://:hunter2%@h", "percent-encode"},
		{"a slash in Redis's password", "redis: redis://:/hunter2@h", "percent-encode"},
		{"a question mark in the database's password", "database: postgres://u:12?hunter2@h", "percent-encode"},
		{"a hook without a secret", "hooks:\n  h: {url: http://h/}", ":2: hooks.h: a hook needs a url, and a secret"},
		{"a hook that is not HTTP", "hooks:\n  h: {url: file:///x}", "hooks.h.url: write a URL like"},
		{"a dot in a hook's name", "hooks: {a.b: {}}", "letters, digits"},
		{"public_url without a scheme", "public_url: auth.example.test", "like https://"},
		{"LDAP in plain text", ldap + "ldap://ldap.example.test", ":3: ldap.urls: ldap://ldap.example.test would carry passwords unencrypted"},
		{"credentials in an LDAP URL", ldap + "ldaps://u:hunter2@h", "ldap.bind_password"},
		{"an LDAP URL without a scheme", ldap + "h.test", "like ldaps://"},
		{"a bind DN without a password", ldap + "ldaps://h\n  bind_dn: cn=a", ":4: ldap.bind_dn: ldap.bind_password must be set"},
		{"an open filter", ldap + "ldaps://h\n  user_filter: (a", "not an LDAP filter"},
		{"no base DN", "ldap: {urls: ldaps://h}", "ldap.base_dn must be set"},
		{"Latin-1", "# caf\xe9", ":1: this line is not UTF-8"},
		{"two documents", "listen: :1\n---\nlisten: :2", ":2: a second document"},
		{"a bind password without a DN", "ldap: {bind_password: hunter2}", "ldap.bind_dn must be set too"},
		{"URLs of two directories", ldap + "[ldaps://a/dc=a, ldaps://b/dc=b]", "the URLs differ after the host"},
		{"an unknown scope", ldap + "ldaps://h/dc=a?uid?Deep", `the scope "deep" is neither one nor sub`},
		{"realms without a keytab", "kerberos: {realms: TEST}", ":1: kerberos.realms: kerberos.keytab must be set too"},
		{"public_url with a path", "public_url: https://auth.test/sso", "a scheme and a host alone"},
		{"a duration that is too short", "session: {idle: 1ms}", "it must be at least 1s"},
		{"not a boolean", "headers: {refuse_forged: maybe}", `"maybe" is neither true nor false`},
		{"an unknown log format", "log: {format: xml}", `"xml" is neither json nor text`},
	} {
		t.Run(tc.name, func(t *testing.T) {
			_, err := load(t, tc.text)
			wantFault(t, err, tc.want)
		})
	}
}

func TestFaultsNameTheVariable(t *testing.T) {
	for _, tc := range []struct{ name, environ, want string }{
		{"a misspelt name", "POSTERN_LDAP_URL=ldaps://h", "did you mean POSTERN_LDAP_URLS?"},
		{"a bad value", "POSTERN_THROTTLE_FAILURES=0", `POSTERN_THROTTLE_FAILURES: "0" is not`},
		{"a secret and its file", "POSTERN_SECRET=hunter2 POSTERN_SECRET_FILE=x", "POSTERN_SECRET: POSTERN_SECRET_FILE is set too"},
		{"a secret's file is missing", "POSTERN_SECRET_FILE=missing", "POSTERN_SECRET_FILE: open missing"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			_, err := load(t, "", strings.Fields(tc.environ)...)
			wantFault(t, err, tc.want)
		})
	}
}

// wantFault demands an error with some text, which does not show the secret hunter2.
func wantFault(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Fatalf("got %v, want %s", err, want)
	}
	if strings.Contains(err.Error(), "hunter2") {
		t.Errorf("the error shows a secret: %v", err)
	}
}

func TestTheTemplateTheSchemaAndTheReferenceHaveEverySetting(t *testing.T) {
	commentedKey := regexp.MustCompile(`(?m)^( *)# ( *[a-z_0-9]+:)`)
	uncommented := commentedKey.ReplaceAllString(Template("ldaps://h", "dc=test", ""), "$1$2")
	path := testbed.Write(t, t.TempDir(), "postern.yaml", uncommented)

	_, err := Load(path, nil)
	testbed.Must(t, err)

	testbed.Must(t, testbed.FitsSchema(t, "config.schema.json", uncommented))
	if testbed.FitsSchema(t, "config.schema.json", "ldap: {url: x}") == nil {
		t.Error("the schema takes an unknown key")
	}

	l := newLoader()
	testbed.Must(t, l.readFile(path))
	reference := testbed.Shipped(t, "docs/reference.md")

	for _, s := range l.settings {
		t.Run(s.key, func(t *testing.T) {
			if _, inTemplate := l.inputs[s.key]; !inTemplate {
				t.Error("it is missing from the template")
			}

			documented := strings.Replace(s.key, ".owner.", ".NAME.", 1) // the template's hook is named owner
			if !strings.Contains(reference, "| `"+documented+"` |") {
				t.Error("it is missing from the reference")
			}
		})
	}
}
