package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

const bannedPolicy = `version: 1
applications:
  wiki:
    sites: [` + wiki + `]
    rules:
      - {path: "/**", allow: authenticated}
      - {path: "/exams/**", deny: "group:banned"}
`

// applyBanned applies that policy, and returns what the command printed.
func applyBanned(d *deployment) string {
	return d.run("policy", "apply", testbed.Write(d.t, d.t.TempDir(), "policy.yaml", bannedPolicy))
}

// A sampleDirectory has ann, and sam who is in banned through the group inner.
type sampleDirectory struct {
	url, bindDN, password string
	caFile                string
}

const samsAddress = "mail: sam.smith@example.org"

var sampleDirectories = map[string]func(*testing.T) sampleDirectory{
	"OpenLDAP": func(t *testing.T) sampleDirectory {
		s := testbed.StartSlapd(t, testbed.PersonLDIF("ann")+testbed.PersonLDIF("sam", samsAddress)+nestedGroups())
		return sampleDirectory{url: s.URL, bindDN: testbed.ServiceDN, password: testbed.ServicePassword}
	},
	"Active Directory": func(t *testing.T) sampleDirectory {
		s := testbed.StartSamba(t)
		s.Modify(t, testbed.DomainUserLDIF("postern")+testbed.DomainUserLDIF("ann")+testbed.DomainUserLDIF("sam", samsAddress)+
			testbed.DomainGroupLDIF("inner", "sam")+testbed.DomainGroupLDIF("banned", "inner"))
		return sampleDirectory{url: s.URL, bindDN: "postern@example.test", password: "postern-pw", caFile: s.Certificate.File}
	},
	"389 Directory Server": func(t *testing.T) sampleDirectory {
		s := testbed.Start389(t)
		s.Modify(t, testbed.Person389LDIF("ann")+testbed.Person389LDIF("sam", samsAddress)+nestedGroups())
		return sampleDirectory{url: s.URL, bindDN: s.BindDN, password: testbed.ServicePassword}
	},
	"FreeIPA": func(t *testing.T) sampleDirectory {
		s := testbed.StartFreeIPA(t)
		s.Modify(t, testbed.IPAUserLDIF("ann")+testbed.IPAUserLDIF("sam", samsAddress)+
			testbed.IPAGroupLDIF("inner", testbed.IPAUserDN("sam"))+testbed.IPAGroupLDIF("banned", testbed.IPAGroupDN("inner")))
		return sampleDirectory{url: s.URL, bindDN: s.BindDN, password: testbed.ServicePassword}
	},
}

// deployOn makes a deployment that is told no more of a directory than it must be.
func deployOn(t *testing.T, directory sampleDirectory) *deployment {
	return deployWithEnv(t,
		"POSTERN_DATABASE="+testbed.SQLite(t).URL,
		"POSTERN_LDAP_URLS="+directory.url,
		"POSTERN_LDAP_BASE_DN="+testbed.BaseDN,
		"POSTERN_LDAP_BIND_DN="+directory.bindDN,
		"POSTERN_LDAP_BIND_PASSWORD="+directory.password,
		"POSTERN_LDAP_CA_FILE="+directory.caFile,
	)
}

func nestedGroups() string {
	return testbed.GroupLDIF("inner", testbed.PersonDN("sam")) + testbed.GroupLDIF("banned", testbed.GroupDN("inner"))
}

func TestEachDirectoryNeedsOnlyURLsABaseAndAnAccount(t *testing.T) {
	t.Parallel()
	testbed.Slow(t, "it starts each kind of directory")

	for kind, start := range sampleDirectories {
		t.Run(kind, func(t *testing.T) {
			d := deployOn(t, start(t))
			if applied := applyBanned(d); strings.Contains(applied, "warning") {
				t.Error(applied)
			}
			contains(t, d.run("doctor", "sam"), " is "+kind+";", "banned, inner")

			token := d.token("--user", "sam", "--application", "wiki")
			postern := d.serve()
			postern.ask("ann", wiki, "/exams/1").is(200)
			postern.ask("", wiki, "/", basic("sam", "wrong")).is(401)

			for _, credentials := range []string{as("sam"), basic("Sam.Smith@example.org", "sam-pw"), bearer(token)} {
				postern.ask("", wiki, "/", credentials).is(200).has("Remote-User", "sam")
				postern.ask("", wiki, "/exams/1", credentials).is(403)
			}
		})
	}
}

func TestADenyRuleOnHiddenMembers(t *testing.T) {
	t.Parallel()
	ldif := testbed.PersonLDIF("sam") + nestedGroups()
	const cure = "let ldap.bind_dn read member"

	hidden := deploy(t, testbed.StartSlapd(t, ldif, "access to attrs=member by * none"), testbed.SQLite(t))
	contains(t, applyBanned(hidden), "policy.yaml:7: warning: ", cure)

	doctor := hidden.attempt("doctor")
	contains(t, doctor.stdout, "failed   deny rules   in wiki, deny group:banned", cure)
	if doctor.err == nil {
		t.Error("doctor passes")
	}

	access := fmt.Sprintf("access to attrs=member by dn.exact=%q read", testbed.ServiceDN)
	cured := deploy(t, testbed.StartSlapd(t, ldif, access), hidden.db)
	cured.run("doctor")
	cured.serve().ask("sam", wiki, "/exams/1").is(403)
}

func TestAPersonKeepsTheirRulesBesideANewName(t *testing.T) {
	t.Parallel()
	d := newDeployment(t, "POSTERN_LDAP_USER_ATTRIBUTE=mail", "POSTERN_CACHE_TTL=1ms").apply(`version: 1
applications:
  wiki:
    sites: [` + wiki + `]
    rules:
      - {path: "/**", allow: authenticated}
      - {path: "/closed/**", deny: "user:bob@example.test"}
      - {path: "/bob/**", allow: "user:bob@example.test"}
      - {path: "/carol/**", allow: "user:carol@example.test"}
`)
	postern := d.serve()

	d.slapd.Modify(t, "dn: "+testbed.PersonDN("bob")+
		"\nchangetype: modify\nadd: mail\nmail: a@example.test\nmail: carol@example.test\n")
	bob := basic("bob@example.test", "bob-pw")

	postern.ask("", wiki, "/closed/x", bob).is(403)
	postern.ask("", wiki, "/bob/x", bob).is(200)
	postern.ask("", wiki, "/carol/x", bob).is(403)
}

func TestTheThrottleCountsANameAndItsAddressTogether(t *testing.T) {
	t.Parallel()
	d := newDeployment(t).apply(testbed.PolicyYAML)
	postern := d.serve()

	for i, name := range []string{"bob", "bob@example.test", "bob", "BOB@example.test", "bob@example.test"} {
		postern.ask("", wiki, "/", basic(name, fmt.Sprint("guess", i))).is(401)
	}

	for _, name := range []string{"bob", "bob@example.test"} {
		if postern.ask("", wiki, "/", basic(name, "bob-pw")).is(401).header.Get("Retry-After") == "" {
			t.Errorf("%s is not throttled", name)
		}
	}
}

func TestDoctorListsALeaversRows(t *testing.T) {
	t.Parallel()
	d := newDeployment(t).apply(testbed.PolicyYAML)
	if report := d.run("doctor"); strings.Contains(report, "nobody has") {
		t.Error(report)
	}

	d.slapd.Modify(t, "dn: "+testbed.PersonDN("dana")+"\nchangetype: delete\n")
	contains(t, d.run("doctor"), "nobody has the user name dana", "dana is in contractors")
}

// TestTheACIsInTheDocs applies them to the servers that they are for, and expects doctor to have no more to say.
func TestTheACIsInTheDocs(t *testing.T) {
	t.Parallel()
	testbed.Slow(t, "it starts 389 twice")

	acis := blocksOf(t, "docs/directories.md")["ldif"]
	for i, aci := range acis {
		acis[i] = strings.ReplaceAll(aci, "dc=example,dc=org", testbed.BaseDN)
	}
	examine := func(t *testing.T, s *testbed.DS389, acis ...string) {
		d := deployOn(t, sampleDirectory{url: s.URL, bindDN: s.BindDN, password: testbed.ServicePassword})
		applyBanned(d)
		contains(t, d.attempt("doctor", "sam").stdout, "warning")

		s.Modify(t, strings.Join(acis, "\n\n"))
		report := d.run("doctor", "sam")
		contains(t, report, "sam can sign in", "banned")
		if strings.Contains(report, "warning") {
			t.Error(report)
		}
	}

	t.Run("389", func(t *testing.T) {
		s := testbed.Start389(t)
		s.Modify(t, testbed.Person389LDIF("sam")+"dn: cn=banned,"+testbed.BaseDN+
			"\nobjectClass: ldapSubEntry\nobjectClass: nsFilteredRoleDefinition\nnsRoleFilter: (uid=sam)\n")
		examine(t, s, acis[0], acis[1])
	})

	t.Run("FreeIPA", func(t *testing.T) {
		s := testbed.StartFreeIPA(t)
		s.Modify(t, testbed.IPAUserLDIF("sam")+testbed.IPAGroupLDIF("banned", testbed.IPAUserDN("sam")))
		examine(t, s, acis[2])
	})
}
