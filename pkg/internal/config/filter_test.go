package config

import (
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// filterVariables returns the ways in which a filter can be given.
func filterVariables(filter string) []string {
	return []string{"POSTERN_LDAP_USER_FILTER=" + filter, "POSTERN_LDAP_URLS=ldaps://h/dc=test?uid?sub?" + filter}
}

func TestAPlaceholderInAFilterIsNamed(t *testing.T) {
	const all = "%s %u %U %v %n %d %a %1 %Lu %[1]s %1$s %(user)s %{user} %{User-Name} %uid %user %username %account " +
		"%USERNAME% ${username} $username $USER $login $1 #{login} " +
		"{0} {} {input} {username} {whatever} {{username}} {{.Username}} <username>"

	for placeholder := range strings.FieldsSeq(all) {
		t.Run(placeholder, func(t *testing.T) {
			for _, shape := range []string{"(uid=X)", "uid=X", "(&(ou=a)(mail=X@example.org))", "(member=uid=X,dc=a)"} {
				for _, variable := range filterVariables(strings.Replace(shape, "X", placeholder, 1)) {
					_, err := load(t, "", variable)
					wantFault(t, err, "no placeholder, and has "+placeholder+"; remove")
				}
			}
		})
	}

	_, err := load(t, "ldap: {user_filter: '({username_attribute}=x)'}")
	wantFault(t, err, "has {username_attribute};")
}

func TestThePlaceholdersEscapeLoads(t *testing.T) {
	for placeholder := range strings.FieldsSeq("%u %[1]s %(user)s %%user%% ${username} {{username}} <uid>") {
		t.Run(placeholder, func(t *testing.T) {
			fault := refusePlaceholder("(cn=" + placeholder + ")")
			_, advice, _ := strings.Cut(fault.Error(), "very text, write ")

			_, err := load(t, "", "POSTERN_LDAP_USER_FILTER=(cn="+advice) // the advice ends in a bracket
			testbed.Must(t, err)
		})
	}
}

func TestSignsThatAreNoPlaceholdersLoad(t *testing.T) {
	for _, filter := range []string{
		"(description=100%)", "(description=50%off)", "(description=100% staff)", "(description=*%*)", "(cn=100%sure)",
		"(!(sAMAccountName=*$))", "(!(sAMAccountName=$DUPLICATE-*))", "(memberOf=CN=$Users,DC=test)", "(fee=$5)",
		"(!(userPassword={SASL}*))", "(cn={31B2F340-016D-11D2-945F-00C04FB984F9})", "(ou=[staff])",
		"(!(userAccountControl:1.2.840.113556.1.4.803:=2))",
	} {
		t.Run(filter, func(t *testing.T) {
			for _, variable := range filterVariables(filter) {
				c, err := load(t, "", variable)
				testbed.Must(t, err)

				if c.LDAP.UserFilter != filter {
					t.Errorf("%s gives %s", variable, c.LDAP.UserFilter)
				}
			}
		})
	}
}
