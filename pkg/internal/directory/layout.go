package directory

import (
	"cmp"
	"slices"
	"sync/atomic"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/identity"
)

// rootAttributes are what is asked of the root DSE.
var rootAttributes = []string{
	"objectClass", "vendorName", "namingContexts", "supportedCapabilities", "supportedControl",
	"configurationNamingContext", "defaultNamingContext",
}

// A layout is the Config completed from the root DSE.
type layout struct {
	kind            kind
	recordsFailures bool     // the server may write failed binds into the entry
	controls        []string // those that the server supports
	context         string   // the naming context that holds the base DN
	serversDomain   string   // the DN of the domain that a domain controller is in
	domains         []string // what may stand before a backslash in a name
	userAttribute   string
	userFilter      string
	withoutPeople   []string // branches below userBase
	userBase        string
	userScope       int
	userAttributes  []string // all that is asked of a person's entry
	groups          groupScope
	groupFilter     string // what a group is, for every purpose
	// membershipAttributes are those in which a person's entry names what they are in.
	membershipAttributes []string

	schema   schema
	matching identity.Matching

	// lacksIndexes is set once the server has refused a search for members as too costly. It is all that ever changes.
	lacksIndexes atomic.Bool
}

// layoutFrom returns the layout, and asks a server for it the first time.
func (d *Directory) layoutFrom(c *conn) (*layout, error) {
	if l := d.layout.Load(); l != nil {
		return l, nil
	}

	root, err := c.read("", rootAttributes...)
	if err != nil && !ldap.IsErrorWithCode(err, ldap.LDAPResultInsufficientAccessRights) {
		return nil, explain(err)
	}
	if root == nil { // hidden, so the defaults must do
		root = &ldap.Entry{}
	}

	l := newLayout(&d.config, root)
	if l.kind == activeDirectory {
		domain := cmp.Or(l.context, l.serversDomain) // a Global Catalog's base may be empty
		l.domains, err = c.domainNames(root.GetEqualFoldAttributeValue("configurationNamingContext"), domain)
		if err != nil {
			return nil, explainSearch(err, d.config.BaseDN)
		}
	}

	if l.kind == server389 {
		if err := c.recognizeFreeIPA(l); err != nil {
			return nil, explainSearch(err, d.config.BaseDN)
		}
	}

	if err := c.learnAttributes(l, &d.config, root); err != nil {
		return nil, explain(err)
	}

	d.layout.Store(l)
	return l, nil
}

// newLayout returns all of a layout but its domains, which take another search.
func newLayout(config *Config, root *ldap.Entry) *layout {
	controls := root.GetEqualFoldAttributeValues("supportedControl")
	contexts := root.GetEqualFoldAttributeValues("namingContexts")
	l := &layout{
		kind:            kindOf(root),
		controls:        controls,
		recordsFailures: len(controls) == 0 || slices.Contains(controls, ldap.ControlTypeBeheraPasswordPolicy),
		context:         namingContext(config.BaseDN, contexts),
		groups:          newGroupScope(config, contexts),
		userBase:        config.BaseDN,
		userScope:       ldap.ScopeWholeSubtree,
	}
	if config.OneLevel {
		l.userScope = ldap.ScopeSingleLevel
	}

	if l.kind == activeDirectory {
		l.userAttribute = cmp.Or(config.UserAttribute, "sAMAccountName")
		l.userFilter = allOf("(objectCategory=person)", "(objectClass=user)", config.UserFilter)
		l.serversDomain = root.GetEqualFoldAttributeValue("defaultNamingContext")
		l.userAttributes = []string{"primaryGroupID", "userPrincipalName"}
		l.groupFilter = "(objectClass=group)"
	} else {
		l.userAttribute = cmp.Or(config.UserAttribute, "uid")
		l.userFilter = cmp.Or(config.UserFilter, anyEntry)
		l.userAttributes = []string{"uid", "gidNumber"}
		l.groupFilter = standardGroupFilter
	}

	l.membershipAttributes = []string{"memberOf"}
	if l.kind.is389() {
		l.groupFilter = anyOf(l.groupFilter, roleFilter)
		l.membershipAttributes = []string{"memberOf", "nsRole"}
	}

	forProfile := []string{l.userAttribute, "cn", "displayName", "mail"}
	l.userAttributes = slices.Concat(
		l.userAttributes, forProfile, l.membershipAttributes, l.idAttributes(), l.stateAttributes(), config.Attributes)
	return l
}

// domainNames returns the NetBIOS and DNS names of an Active Directory domain, if the server shows them.
func (c *conn) domainNames(configuration, context string) ([]string, error) {
	partitions := "CN=Partitions," + configuration
	entries, err := c.some(partitions, ldap.ScopeSingleLevel, equals("nCName", context), 1, "nETBIOSName", "dnsRoot")
	if err != nil && !isAbsent(err) {
		return nil, err
	}
	if len(entries) == 0 {
		return nil, nil
	}

	domain := entries[0]
	return []string{domain.GetEqualFoldAttributeValue("nETBIOSName"), domain.GetEqualFoldAttributeValue("dnsRoot")}, nil
}

// verifyBase returns an error, with its cure, unless the service account can search at base.
func (c *conn) verifyBase(base string) error {
	_, err := c.Search(request(base, ldap.ScopeBaseObject, anyEntry, 0, []string{noAttributes}))
	return explainSearch(err, base)
}
