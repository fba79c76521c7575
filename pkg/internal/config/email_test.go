package config

import (
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

func TestSignInByEmailIsOnUnlessSwitchedOff(t *testing.T) {
	const text = "ldap: {urls: ldaps://h/dc=test}"

	on, err := load(t, text)
	testbed.Must(t, err)
	off, err := load(t, text, "POSTERN_LDAP_SIGN_IN_BY_EMAIL=false")
	testbed.Must(t, err)

	if on.LDAP.NoEmailSignIn || !off.LDAP.NoEmailSignIn {
		t.Errorf("by default %+v, switched off %+v", on.LDAP, off.LDAP)
	}
	if fingerprint(t, on) == fingerprint(t, off) {
		t.Error("a sign-in by address that one instance cached would count on one that takes none")
	}
}

func fingerprint(t *testing.T, c *Config) string {
	t.Helper()
	dir, err := c.Directory()
	testbed.Must(t, err)
	return dir.Fingerprint()
}
