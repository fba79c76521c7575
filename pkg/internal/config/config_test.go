package config

import (
	"errors"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/directory"
)

func TestFileVariablesAndSecrets(t *testing.T) {
	folder := t.TempDir()
	testbed.Write(t, folder, "password", " p#ss \r\n")
	c, err := Load(testbed.Write(t, folder, "postern.yaml", `
listen: :1
cache: {ttl: 2m}
ldap:
  urls: "ldaps://a.test b.test:1636/ou=my%20people,dc=test?mail,employeeNumber?one?objectClass=person"
  bind_dn: cn=postern,dc=test
  bind_password_file: password
  attributes: title
`), []string{"POSTERN_LISTEN=:2", "POSTERN_SUPERADMINS=group:cn=a,dc=test, user:b", "POSTERN_PORT=tcp://10.0.0.1:9180", "POSTERN_SERVICE_HOST=10.0.0.1", "POSTERN_REDIS="})
	testbed.Must(t, err)
	want := directory.Config{
		URLs: []string{"ldaps://a.test", "ldaps://b.test:1636"}, BaseDN: "ou=my people,dc=test", BindDN: "cn=postern,dc=test", BindPassword: " p#ss ",
		UserAttribute: "mail", UserFilter: "(objectClass=person)", OneLevel: true, Attributes: []string{"employeeNumber", "title"}, Timeout: 5 * time.Second,
	}
	if !reflect.DeepEqual(c.LDAP, want) {
		t.Errorf("%+v", c.LDAP)
	}
	if c.Listen != ":2" || c.Cache.TTL != 2*time.Minute || c.Database != "sqlite:"+filepath.Join(folder, "postern.db") ||
		!reflect.DeepEqual(c.Superadmins, []string{"group:cn=a,dc=test", "user:b"}) {
		t.Errorf("%+v", c)
	}
}

func TestFaultsNameTheLineTheCauseAndTheCure(t *testing.T) {
	const ldap = "ldap:\n  base_dn: dc=test\n  urls: "
	for text, want := range map[string]string{
		"\nlisen: x":                            `:2: unknown key "lisen"; did you mean "listen"?`,
		"ldap:\n  basedn: x":                    `:2: unknown key "basedn"; did you mean "base_dn"?`,
		"listen: 9180":                          ":1: listen: \"9180\" is not an address; write it like",
		"listen: :1\nlisten: :2":                ":2: the key \"listen\" is already on line 1",
		"listen:":                               ":1: the value is empty",
		"cache:\n  ttl: 60":                     ":2: cache.ttl: \"60\" is not a duration; write it with a unit",
		"cache: 60s":                            ":1: expected keys",
		"cache:\n\tttl: 1s":                     ":2: not valid YAML (found character that cannot start any token); indent with spaces",
		"listen: :1\n\nsuperadmins: [a\nlog: b": ":3: not valid YAML",
		"trusted_proxies: [10.0.0.0/33]":        "is not a network",
		"superadmins: [admins]":                 "group:NAME",
		"superadmins: anyone":                   "group:NAME",
		"redis: redis://127.0.0.1":              ":1: redis: secret must be set too",
		"secret: hunter2":                       "32 characters",
		"secret: *hunter2":                      "put quotes",
		"secret: !hunter2":                      "needs quotes",
		"ldap: {bind_password:hunter2}":         `put a space after "bind_password:"`,
		"secret: hunter2\nsecret_file: x":       ":2: both secret and secret_file",
		"secret_file: missing":                  "no such file",
		"database: mysql://u:hunter2@h/d":       "write sqlite:PATH or postgres://",
		"database: postgres://u:hunter2%@h/d":   "percent-encode",
		"redis: redis://:hunter2%@h":            "percent-encode",
		"redis: redis://:/hunter2@h":            "percent-encode",
		"database: postgres://u:12?hunter2@h":   "percent-encode",
		"hooks:\n  h: {url: http://h/}":         ":2: hooks.h: a hook needs a url, and a secret",
		"hooks:\n  h: {url: file:///x}":         "hooks.h.url: write a URL like",
		"hooks: {a.b: {}}":                      "letters, digits",
		"public_url: auth.example.test":         "like https://",
		ldap + "ldap://ldap.example.test":       ":3: ldap.urls: ldap://ldap.example.test would carry passwords unencrypted",
		ldap + "ldaps://u:hunter2@h":            "ldap.bind_password",
		ldap + "h.test":                         "like ldaps://",
		ldap + "ldaps://h\n  bind_dn: cn=a":     ":4: ldap.bind_dn: ldap.bind_password must be set",
		ldap + "ldaps://h\n  user_filter: (a":   "not an LDAP filter",
		"ldap: {urls: ldaps://h}":               "ldap.base_dn must be set",
		"# caf\xe9":                             ":1: this line is not UTF-8",
		"listen: :1\n---\nlisten: :2":           ":2: a second document",
	} {
		_, err := Load(testbed.Write(t, t.TempDir(), "postern.yaml", text), nil)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: %v\nwant: %s", text, err, want)
		}
	}
	for variable, want := range map[string]string{
		"POSTERN_LDAP_URL=ldaps://h": "did you mean POSTERN_LDAP_URLS?", "POSTERN_THROTTLE_FAILURES=0": "POSTERN_THROTTLE_FAILURES: \"0\" is not",
	} {
		if _, err := Load(testbed.Write(t, t.TempDir(), "postern.yaml", ""), []string{variable}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", variable, err)
		}
	}
}

func TestTheTemplateTheSchemaAndTheReferenceHaveEverySetting(t *testing.T) {
	uncommented := regexp.MustCompile(`(?m)^( *)# ( *[a-z_0-9]+:)`).ReplaceAllString(Template("ldaps://h", "dc=test", ""), "$1$2")
	l := newLoader()
	path := testbed.Write(t, t.TempDir(), "postern.yaml", uncommented)
	_, err := Load(path, nil)
	testbed.Must(t, errors.Join(err, l.readFile(path)))
	testbed.Must(t, testbed.FitsSchema(t, "config.schema.json", uncommented))
	if testbed.FitsSchema(t, "config.schema.json", "ldap: {url: x}") == nil {
		t.Error("the schema takes an unknown key")
	}
	reference := testbed.Shipped(t, "docs/reference.md")
	for _, s := range l.settings {
		if _, inTemplate := l.inputs[s.key]; !inTemplate || !strings.Contains(reference, "| `"+strings.Replace(s.key, ".owner.", ".NAME.", 1)+"` |") {
			t.Errorf("%s is missing from the template or the reference", s.key)
		}
	}
}
