package directory

import (
	"errors"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"
)

func TestWhatASuccessfulBindSays(t *testing.T) {
	const reset = ldap.BeheraChangeAfterReset
	policy := func(code int8, grace int64) ldap.Control {
		return &ldap.ControlBeheraPasswordPolicy{Error: code, Grace: grace}
	}
	expired := &ldap.ControlVChuPasswordMustChange{MustChange: true}

	cases := []struct {
		name     string
		controls []ldap.Control
		want     string
		isGrace  bool
	}{
		{name: "nothing", want: "usable"},
		{name: "a policy with nothing to say", controls: []ldap.Control{policy(-1, -1)}, want: "usable"},
		{name: "a reset", controls: []ldap.Control{policy(reset, -1)}, want: "rejected: " + reasonMustChange},
		{name: "a reset in grace", controls: []ldap.Control{policy(reset, 1)}, want: "rejected: " + reasonMustChange},
		{name: "389's control alone", controls: []ldap.Control{expired}, want: "rejected: " + reasonMustChange},
		{name: "the last grace login", controls: []ldap.Control{policy(-1, 0), expired}, want: "usable", isGrace: true},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			ann := annWith()
			assertEqual(t, verdict(ann.checkSuccess(&ldap.SimpleBindResult{Controls: c.controls})), c.want)
			assertEqual(t, ann.Password.UsedGraceLogin, c.isGrace)
		})
	}
}

// Only FreeIPA's own plugins send these.
func TestWhyFreeIPAIsUnwilling(t *testing.T) {
	for message, want := range map[string]string{
		"Too many failed logins.\n":               "rejected: " + reasonLocked,
		"Entry permanently locked.\n":             "rejected: " + reasonLocked,
		"Account (Kerberos principal) is expired": "rejected: " + reasonExpired,
		"Server is read-only":                     "outage: …read-only",
	} {
		t.Run(message, func(t *testing.T) {
			ann := annWith()
			got := verdict(ann.checkRefusal(ldap.NewError(ldap.LDAPResultUnwillingToPerform, errors.New(message))))

			if !matches(got, want) || ann.Password.MetLock != matches(got, "rejected: …") {
				t.Errorf("got %s, and %+v", got, ann.Password)
			}
		})
	}
}

func TestOnlyADomainKeepsThePreviousPassword(t *testing.T) {
	const line = "pwdLastSet: 125911584000000000"
	newYear := time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

	inDomain := domainLayout(Config{}).accountOf(entryOf("", line)).Password
	assertEqual(t, inDomain.SetAt.UTC(), newYear)
	assertEqual(t, inDomain.PreviousUntil.UTC(), newYear.Add(65*time.Minute))
	assertEqual(t, annWith(line).Password, PasswordState{})
}
