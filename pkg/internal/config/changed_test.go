package config

import (
	"slices"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

func TestChangedKeys(t *testing.T) {
	folder := t.TempDir()
	loadWith := func(password, lines string) *Config {
		testbed.Write(t, folder, "password", password)
		ldap := "ldap: {urls: ldaps://a.test, base_dn: dc=test, bind_dn: cn=p, bind_password_file: password}\n"

		loaded, err := Load(testbed.Write(t, folder, "postern.yaml", ldap+lines), nil)
		testbed.Must(t, err)
		return loaded
	}
	first := loadWith("one", "superadmins: [user:a]\ncache: {ttl: 5s}")

	cases := []struct {
		name, password, lines string
		want                  []string
	}{
		{"another order, and a comment", "one\n", "cache: {ttl: 5s} # short\nsuperadmins: [user:a]", nil},
		{"a secret's file", "two", "superadmins: [user:a]\ncache: {ttl: 5s}", []string{"ldap.bind_password"}},
		{"changed, gone and new", "one", "superadmins: [user:b]\nfast_http: false", []string{"cache.ttl", "fast_http", "superadmins"}},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			if got := first.ChangedKeys(loadWith(c.password, c.lines)); !slices.Equal(got, c.want) {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}
