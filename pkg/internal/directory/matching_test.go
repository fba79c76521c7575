package directory

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
)

// A recipe makes values that often differ in spelling alone. Each of its parts lists choices, between bars.
type recipe []string

const (
	anySpace    = "||||| | |  |\u00a0|\u3000|\t|\u200b|\u00ad|\ufeff"
	plainSpace  = "|| |  "
	anyDash     = "|| |-|-| - "
	someLetters = "ü|Ü|u\u0308|U\u0308|u|ß|ss|ẞ|i|I|İ|ı|ａ|a|ᵃ|ﬁ|fi|σ|ς|Σ|ǆ|dž|각|\u1100\u1161\u11a8"
)

var (
	someText    = recipe{plainSpace, someLetters, anySpace, "x", plainSpace}
	someNumber  = recipe{"+1|+1|1", anyDash, "555", anyDash, "01|02", plainSpace}
	someDigits  = recipe{plainSpace, "1|01", plainSpace, "2|3", plainSpace}
	someInteger = recipe{"|||-|+", "|||0|00", "7|5"}
	someAddress = recipe{"1 Elm|1  ELM|2 Elm", plainSpace, "$", plainSpace, "Zürich|Zu\u0308rich|Bern"}
	someDN      = recipe{
		"cn|CN|commonName|2.5.4.3", plainSpace, "=", `Zoë|ZOË|Zoe` + "\u0308" + `|Zo\C3\AB|a\,b|a\2Cb|a  b|a b`,
		"|||+sn=x", plainSpace, ",", plainSpace, "dc=test|DC=Test|domainComponent=test",
	}
	someTime = recipe{"2030010112|2030010113", "Z|00Z|0000Z|0000.0Z|0000+0100|3000Z"}
)

func (r recipe) value(random *rand.Rand) string {
	var value strings.Builder
	for _, part := range r {
		choices := strings.Split(part, "|")
		value.WriteString(choices[random.IntN(len(choices))])
	}
	return value.String()
}

// A sample is people with random values in a real server, whose filters judge Postern's rules.
type sample struct {
	admin   *ldap.Conn
	config  Config
	recipes map[string]recipe // by attribute
	people  map[string]*identity.Identity
}

const sampleSize = 120

func adminOf(t *testing.T, url, caFile, dn, password string) *ldap.Conn {
	t.Helper()
	roots := x509.NewCertPool()
	if caFile != "" {
		pem, err := os.ReadFile(caFile)
		testbed.Must(t, err)
		roots.AppendCertsFromPEM(pem)
	}

	admin, err := ldap.DialURL(url, ldap.DialWithTLSConfig(&tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}))
	testbed.Must(t, err)
	t.Cleanup(func() { _ = admin.Close() })

	testbed.Must(t, admin.Bind(dn, password))
	return admin
}

// gather adds the people. A value that the server refuses is left out.
func (c *sample) gather(t *testing.T, dnOf func(string) string, ldifOf func(string) string, add func(testing.TB, string)) {
	t.Helper()
	var ldif strings.Builder
	for i := range sampleSize {
		ldif.WriteString(ldifOf(fmt.Sprint("p", i)))
	}
	add(t, ldif.String())

	for attribute, recipe := range c.recipes {
		c.config.Attributes = append(c.config.Attributes, attribute)
		random := rand.New(rand.NewPCG(1, 1))
		for i := range sampleSize {
			change := ldap.NewModifyRequest(dnOf(fmt.Sprint("p", i)), nil)
			change.Replace(attribute, []string{recipe.value(random)})
			_ = c.admin.Modify(change)
		}
	}

	d := connect(t, c.config)
	c.people = map[string]*identity.Identity{}
	for i := range sampleSize {
		profile := profileOf(t, d, fmt.Sprint("p", i))
		c.people[dnKey(profile.DN)] = identity.New(profile)
	}
}

func profileOf(t *testing.T, d *Directory, name string) identity.Profile {
	t.Helper()
	account, err := d.Find(t.Context(), name)
	testbed.Must(t, err)

	profile, err := d.Describe(t.Context(), account)
	testbed.Must(t, err)
	return profile
}

// matching returns those of the people whom the server's own filter matches.
func (c *sample) matching(t *testing.T, attribute, value string) map[*identity.Identity]bool {
	t.Helper()
	result, err := c.admin.Search(request(testbed.BaseDN, ldap.ScopeWholeSubtree, equals(attribute, value), 0, nil))
	testbed.Must(t, unlessDeclined(err))

	matched := map[*identity.Identity]bool{}
	for _, entry := range result.Entries {
		if who := c.people[dnKey(entry.DN)]; who != nil {
			matched[who] = true
		}
	}
	return matched
}

// policyFor denies a value at /deny and, among many rows, at /many. It allows it at /allow.
func policyFor(attribute, value string) *policy.Policy {
	e := policy.New(policy.Settings{Attributes: []string{attribute}}).Edit()
	e.SetApplication(policy.Application{Name: "app", Sites: []string{"h.test"}}, true)
	set := func(path, effect, principal string) {
		e.SetRule(policy.Rule{Application: "app", Path: path, Effect: effect, Principal: principal}, true)
	}

	principal := "attr:" + attribute + "=" + value
	set("/**", policy.Allow, "authenticated")
	set("/allow", policy.Allow, principal)
	set("/deny", policy.Deny, principal)
	set("/many", policy.Deny, principal)
	for i := range 40 {
		set("/many", policy.Deny, fmt.Sprint("user:other", i))
	}
	return e.Done()
}

func passes(p *policy.Policy, target string, who *identity.Identity) bool {
	return p.Decide(&policy.Request{Method: "GET", Host: "h.test", Target: target, Identity: who}, nil).Outcome == policy.Allowed
}

// verify shows that a deny holds for all whom the server matches, and an allow for no others. Only in
// letter case does Postern know more pairs than the servers do.
func (c *sample) verify(t *testing.T, attribute string) {
	random := rand.New(rand.NewPCG(2, 2))
	matches := 0
	for range 200 {
		value := strings.TrimSpace(c.recipes[attribute].value(random)) // as a rule is read
		if policy.ValidateText(value) != nil {
			continue
		}

		p := policyFor(attribute, value)
		matched := c.matching(t, attribute, value)
		matches += len(matched)

		for _, who := range c.people {
			own := who.Attributes[attribute]
			if matched[who] && (passes(p, "/deny", who) || passes(p, "/many", who)) {
				t.Errorf("denying %+q misses %+q", value, own)
			}

			hasRareCase := strings.ContainsAny(value+strings.Join(own, ""), "ςẞ")
			if !matched[who] && !hasRareCase && passes(p, "/allow", who) {
				t.Errorf("allowing %+q lets in %+q", value, own)
			}
		}
	}

	if matches < 20 {
		t.Errorf("%d matches show little", matches)
	}
}

func (c *sample) verifyAll(t *testing.T) {
	for attribute := range c.recipes {
		t.Run(attribute, func(t *testing.T) { c.verify(t, attribute) })
	}
}

// siteTypes are attributes of a site's own, which only the schema explains.
var siteTypes = []string{
	"( 1.3.6.1.4.1.32473.1 NAME ( 'deskPhone' 'desk' ) SUP telephoneNumber )",
	"( 1.3.6.1.4.1.32473.2 NAME 'floor' EQUALITY integerMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.27 )",
	"( 1.3.6.1.4.1.32473.3 NAME 'hired' EQUALITY generalizedTimeMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.24 )",
	"( 1.3.6.1.4.1.32473.4 NAME 'blob' EQUALITY octetStringMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.40 )",
	"( 1.3.6.1.4.1.32473.5 NAME 'badge' SUP blob )",
	"( 1.3.6.1.4.1.32473.6 NAME 'sitePassword' SUP blob )",
}

var siteSchema = "attributetype " + strings.Join(siteTypes, "\nattributetype ")

var standardRecipes = map[string]recipe{
	"ou": someText, "mobile": someNumber, "desk": someNumber, "x121Address": someDigits, "floor": someInteger,
	"postalAddress": someAddress, "seeAlso": someDN, "hired": someTime,
}

const extensible = "objectClass: extensibleObject"

func TestRulesAgreeWithOpenLDAPsFilters(t *testing.T) {
	s := testbed.StartSlapd(t, "", siteSchema)
	c := sample{
		admin:   adminOf(t, s.URL, "", "cn=root,"+testbed.BaseDN, "root-pw"),
		config:  Config{URLs: []string{s.URL}},
		recipes: standardRecipes,
	}

	c.gather(t, testbed.PersonDN, func(user string) string { return testbed.PersonLDIF(user, extensible) }, s.Modify)
	c.verifyAll(t)
}

func TestRulesAgreeWith389sFilters(t *testing.T) {
	s := testbed.Start389(t)
	s.Modify(t, "dn: cn=schema\nchangetype: modify\nadd: attributeTypes\nattributeTypes: "+
		strings.Join(siteTypes, "\nattributeTypes: ")+"\n")
	s.AddACI(t, `(targetattr="*")(version 3.0; acl "postern"; allow (read,search) userdn="ldap:///`+s.BindDN+`";)`)

	config := Config{URLs: []string{s.URL}, BindDN: s.BindDN, BindPassword: testbed.ServicePassword}
	c := sample{admin: adminOf(t, s.URL, "", testbed.ManagerDN, testbed.ManagerPassword), config: config, recipes: standardRecipes}

	c.gather(t, testbed.PersonDN, func(user string) string { return testbed.Person389LDIF(user, extensible) }, s.Modify)
	c.verifyAll(t)

	t.Run("other names", func(t *testing.T) {
		s.Modify(t, testbed.Person389LDIF("pat", append(patsLines, "sn: pat")...))
		verifyOtherNames(t, config, false)
	})
}

func TestRulesAgreeWithSambasFilters(t *testing.T) {
	s := testbed.StartSamba(t)
	c := sample{
		admin: adminOf(t, s.URL, s.Certificate.File, testbed.AdminDN, testbed.AdminPassword),
		config: Config{
			URLs:         []string{s.URL},
			CAFile:       s.Certificate.File,
			BindDN:       testbed.AdminDN,
			BindPassword: testbed.AdminPassword,
		},
		recipes: map[string]recipe{"department": someText, "mobile": someNumber, "uidNumber": someInteger},
	}

	withoutPassword := func(user string) string {
		return entry(testbed.DomainDN(user), "objectClass: user", "sAMAccountName: "+user)
	}
	c.gather(t, testbed.DomainDN, withoutPassword, s.Modify)
	c.verifyAll(t)

	t.Run("names that only Postern takes for the same", func(t *testing.T) {
		s.Modify(t, withoutPassword("sam")+withoutPassword("ſam")+withoutPassword("Jörg")+
			testbed.DomainGroupLDIF("admins", "sam")+testbed.DomainGroupLDIF("adminſ", "Jörg"))
		c.config.SuperadminGroups = []string{"admins"}
		d := connect(t, c.config)

		assertEqual(t, identity.New(profileOf(t, d, "sam")).HoldsUnambiguously("group:admins"), true)
		assertEqual(t, identity.New(profileOf(t, d, "JÖRG")).HoldsUnambiguously("group:admins"), false)

		_, err := d.Find(t.Context(), "ſam")
		assertEqual(t, identity.IsRejection(err), true)

		s.Replace(t, "ſam", "sAMAccountName", "samuel")
		assertEqual(t, profileOf(t, d, "samuel").User, "samuel")
	})
}

func TestAGroupInAnotherSpelling(t *testing.T) {
	const decomposed = "Pru\u0308fer"
	member := "member: " + testbed.PersonDN("dana")
	s := testbed.StartSlapd(t,
		entry(testbed.GroupDN(decomposed), "objectClass: groupOfNames", "cn: "+decomposed, "cn;lang-en: examiners", member)+
			entry("cn=admins\\20,"+testbed.BaseDN, "objectClass: groupOfNames", member))
	d := connect(t, Config{URLs: []string{s.URL}, SuperadminGroups: []string{"admins"}})
	dana := identity.New(profileOf(t, d, "dana"))

	dn, _ := identity.GroupDNKey(testbed.GroupDN("Prüfer"))
	for _, key := range []string{"group:prüfer", dn, "group:examiners", "group:admins"} {
		if !dana.Holds(key) || !dana.Meets(identity.NewDenial(key)) {
			t.Errorf("%+q is not among %+q", key, dana.Keys())
		}
	}
	assertEqual(t, dana.HoldsUnambiguously("group:admins"), false)
}
