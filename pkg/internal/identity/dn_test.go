package identity

import "testing"

func TestCanonicalDN(t *testing.T) {
	cases := []struct{ name, dn, want string }{
		{"case and spaces", "CN=Ann Ash, DC=Test", "cn=ann ash,dc=test"},
		{"the order within one part", "uid=ann+cn=Ann,dc=test", "cn=ann+uid=ann,dc=test"},
		{"a needless escape", `cn=\41nn,dc=test`, "cn=ann,dc=test"},
		{"a comma in a value", `cn=a\2Cdc=test`, `cn=a\,dc=test`},
		{"a plus in a value", `cn=a\2Buid=b`, `cn=a\+uid=b`},
		{"a backslash that ends a value", `cn=a\5C,dc=test`, `cn=a\\,dc=test`},
		{"a plain name is none", "admins", ""},
		{"nothing is none", "", ""},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			got, ok := CanonicalDN(c.dn)
			if got != c.want || ok != (c.want != "") {
				t.Errorf("got %q, %t; want %q", got, ok, c.want)
			}
		})
	}
}

func TestRDNValue(t *testing.T) {
	cases := []struct{ name, dn, want string }{
		{"keeps the value's case", "CN=Ann,dc=test", "Ann"},
		{"is unescaped", `cn=Ash\, Ann,dc=test`, "Ash, Ann"},
		{"among several", "uid=ann+cn=Ann,dc=test", "Ann"},
		{"is never a parent's", "uid=ann,cn=users,dc=test", ""},
		{"of no DN", "ann", ""},
		{"of nothing", "", ""},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			if got := RDNValue(c.dn, "cn"); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}
