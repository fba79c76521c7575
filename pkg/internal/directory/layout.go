package directory

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/identity"
)

const activeDirectoryCapability = "1.2.840.113556.1.4.800"

// A layout is the Config completed from the root DSE.
type layout struct {
	activeDirectory bool
	recordsFailures bool     // the server may write failed binds into the entry
	context         string   // the naming context that holds the base DN
	domains         []string // what may stand before a backslash in a name
	userAttribute   string
	userFilter      string
	userScope       int
	userAttributes  []string // all that is asked of a person's entry
	groupBase       string
	groupFilter     string
}

func (d *Directory) layoutFrom(c *conn) (*layout, error) {
	if l := d.layout.Load(); l != nil {
		return l, nil
	}
	root, err := c.read("", "namingContexts", "supportedCapabilities", "supportedControl", "configurationNamingContext")
	if err != nil && !ldap.IsErrorWithCode(err, ldap.LDAPResultInsufficientAccessRights) {
		return nil, explain(err)
	}
	if root == nil {
		root = &ldap.Entry{}
	}
	l := &layout{
		activeDirectory: slices.Contains(root.GetEqualFoldAttributeValues("supportedCapabilities"), activeDirectoryCapability),
		context:         namingContext(d.config.BaseDN, root.GetEqualFoldAttributeValues("namingContexts")),
		userAttribute:   cmp.Or(d.config.UserAttribute, "uid"),
		userFilter:      cmp.Or(d.config.UserFilter, "(objectClass=*)"),
		userScope:       ldap.ScopeWholeSubtree,
		groupFilter: "(|(objectClass=groupOfNames)(objectClass=groupOfUniqueNames)(objectClass=posixGroup)" +
			"(objectClass=groupOfMembers)(objectClass=groupOfURLs)(objectClass=group))",
		userAttributes: standardAttributes,
	}
	controls := root.GetEqualFoldAttributeValues("supportedControl")
	l.recordsFailures = len(controls) == 0 || slices.Contains(controls, ldap.ControlTypeBeheraPasswordPolicy)
	if d.config.OneLevel {
		l.userScope = ldap.ScopeSingleLevel
	}
	// People often have a branch of their own, and a group left unseen would defeat a deny rule.
	l.groupBase = cmp.Or(d.config.GroupBaseDN, l.context)
	if l.activeDirectory {
		l.userAttribute = cmp.Or(d.config.UserAttribute, "sAMAccountName")
		l.userFilter = "(&(objectCategory=person)(objectClass=user)" + d.config.UserFilter + ")"
		l.groupFilter, l.userAttributes = "(objectClass=group)", activeDirectoryAttributes
		if l.domains, err = c.domainNames(root.GetEqualFoldAttributeValue("configurationNamingContext"), l.context); err != nil {
			return nil, explainSearch(err, d.config.BaseDN)
		}
	}
	l.userAttributes = slices.Concat(l.userAttributes, []string{l.userAttribute, "cn", "displayName", "mail", "memberOf"}, d.config.Attributes)
	d.layout.Store(l)
	return l, nil
}

// namingContext returns the narrowest context that holds base. If the server
// lists none, that is taken to be base's dc= ending.
func namingContext(base string, contexts []string) string {
	best := ""
	for _, context := range contexts {
		if isWithin(base, context) && len(context) > len(best) {
			best = context
		}
	}
	if at := strings.Index(strings.ToLower(base), "dc="); best == "" && at >= 0 && isWithin(base, base[at:]) {
		best = base[at:]
	}
	return cmp.Or(best, base)
}

func isWithin(dn, ancestor string) bool {
	inner, innerOK := identity.CanonicalDN(dn)
	outer, outerOK := identity.CanonicalDN(ancestor)
	return innerOK && outerOK && (inner == outer || strings.HasSuffix(inner, ","+outer))
}

// domainNames returns the NetBIOS and DNS names of an Active Directory domain.
func (c *conn) domainNames(configuration, context string) ([]string, error) {
	entries, err := c.some("CN=Partitions,"+configuration, ldap.ScopeSingleLevel, equals("nCName", context), 1, "nETBIOSName", "dnsRoot")
	if ldap.IsErrorAnyOf(err, ldap.LDAPResultNoSuchObject, ldap.LDAPResultReferral) || err == nil && len(entries) == 0 {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return []string{entries[0].GetEqualFoldAttributeValue("nETBIOSName"), entries[0].GetEqualFoldAttributeValue("dnsRoot")}, nil
}

func (c *conn) checkBase(base string) error {
	_, err := c.Search(request(base, ldap.ScopeBaseObject, "(objectClass=*)", 0, []string{noAttributes}))
	return explainSearch(err, base)
}

func explainSearch(err error, base string) error {
	switch {
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultNoSuchObject, ldap.LDAPResultReferral):
		return fmt.Errorf("%w: the base DN %s does not exist or may not be read; check ldap.base_dn, ldap.group_base_dn and ldap.bind_dn", err, base)
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultOperationsError, ldap.LDAPResultInsufficientAccessRights, ldap.LDAPResultUnwillingToPerform):
		return fmt.Errorf("%w: searching is not permitted; set ldap.bind_dn and ldap.bind_password to an account that may", err)
	case err != nil:
		return explain(err)
	}
	return nil
}
