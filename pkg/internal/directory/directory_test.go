package directory

import (
	"cmp"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/identity"
)

func connect(t testing.TB, config Config) *Directory {
	t.Helper()
	config.BaseDN = cmp.Or(config.BaseDN, testbed.BaseDN)
	config.Timeout = cmp.Or(config.Timeout, 20*time.Second)

	d, err := New(config)
	testbed.Must(t, err)
	t.Cleanup(d.Close)
	return d
}

func signIn(t *testing.T, d *Directory, name, password string) (identity.Profile, error) {
	account, err := d.Find(t.Context(), name)
	if err != nil {
		return identity.Profile{}, err
	}

	if err := d.CheckPassword(t.Context(), account, password); err != nil {
		return identity.Profile{}, err
	}
	return d.Describe(t.Context(), account)
}

// verdict returns "usable" for nil, "rejected: " and the reason, or "outage: " and the error.
func verdict(err error) string {
	switch {
	case err == nil:
		return "usable"
	case identity.IsRejection(err):
		return "rejected: " + err.Error()
	default:
		return "outage: " + err.Error()
	}
}

// summary returns the user and their groups, or the verdict on an error.
func summary(profile identity.Profile, err error) string {
	if err != nil {
		return verdict(err)
	}

	text := profile.User
	for _, group := range profile.Groups {
		text += " " + group.Name
	}
	return text
}

// matches reports whether a text is as wanted. If want has a "…", the text must start with what is
// before that, and hold what is after it.
func matches(text, want string) bool {
	start, rest, hasGap := strings.Cut(want, "…")
	if !hasGap {
		return text == want
	}

	return strings.HasPrefix(text, start) && strings.Contains(text, rest)
}

// expect signs in, and asserts that the summary matches.
func expect(t *testing.T, d *Directory, name, password, want string) {
	t.Helper()
	if got := summary(signIn(t, d, name, password)); !matches(got, want) {
		t.Errorf("%s: %.300s\nwant: %s", name, got, want)
	}
}

// expectWithoutPassword asserts CheckUsable's verdict.
func expectWithoutPassword(t *testing.T, d *Directory, name, want string) {
	t.Helper()

	account, err := d.FindExact(t.Context(), name)
	testbed.Must(t, err)
	if got := verdict(d.CheckUsable(t.Context(), account)); got != want {
		t.Errorf("%s without a password: %s\nwant: %s", name, got, want)
	}
}

func assertEqual[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestConnectionsAreReusedAndKeptApart(t *testing.T) {
	s := testbed.StartSlapd(t, "", `access to dn.subtree="ou=groups,dc=example,dc=test" by dn.exact="`+testbed.ServiceDN+`" read`)
	relay := testbed.StartRelay(t, s.Address)
	d := connect(t, Config{
		URLs:         []string{"ldap://" + relay.Address},
		BindDN:       testbed.ServiceDN,
		BindPassword: testbed.ServicePassword,
	})

	for range 5 {
		expect(t, d, "bob", "wrong", "rejected: wrong password")
		expect(t, d, " Alice", "alice-pw", "alice admins staff")
	}
	if relay.Connections() != 2 {
		t.Errorf("%d connections", relay.Connections())
	}

	s.Kill()
	expect(t, d, "bob", "bob-pw", "outage: …")

	s.Start(t)
	expect(t, d, "bob", "bob-pw", "bob staff")
}

// Caches in Redis are shared between versions by this text.
func TestFingerprint(t *testing.T) {
	d := connect(t, Config{
		BaseDN:           "dc=test",
		BindDN:           "cn=p",
		BindPassword:     "hunter2",
		UserAttribute:    "mail",
		UserFilter:       "(a=b)",
		OneLevel:         true,
		GroupBaseDN:      "ou=g",
		Attributes:       []string{"ou"},
		SuperadminGroups: []string{"admins"},
	})

	assertEqual(t, d.Fingerprint(), `["dc=test" "cn=p" "mail" "(a=b)" "ou=g" ["ou"] ["admins"]] true`)
}

func TestAServersAddress(t *testing.T) {
	cases := []struct{ name, url, want string }{
		{"ldap's port", "ldap://a.test", "a.test:389"},
		{"ldaps's port", "ldaps://a.test", "a.test:636"},
		{"a given port", "ldaps://[::1]:3269", "[::1]:3269"},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			d := connect(t, Config{URLs: []string{c.url}}) // which dials nothing yet
			assertEqual(t, d.currentServers()[0].address, c.want)
		})
	}
}
