package directory

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/identity"
)

// A Gap is a reason why people may not be seen to be in a group, or to have a value. A sign-in cannot
// notice that, since a server leaves out in silence what the service account may not read.
type Gap struct {
	// Text has the cause and the cure.
	Text string
	// IsCertain is false if all may be well, but that cannot be told from here.
	IsCertain bool
}

// MembershipGaps returns the gaps of the groups that a name or a DN stands for.
func (d *Directory) MembershipGaps(ctx context.Context, name string) (gaps []Gap, err error) {
	err = d.search(ctx, func(c *conn, l *layout) error {
		dns, err := c.groupsMeant(l, name)
		if err != nil {
			return err
		}
		if len(dns) == 0 {
			gaps, err = c.gapsOfMissing(l, name)
			return err
		}

		gaps = nil // of a server that failed
		for _, dn := range dns {
			in, err := c.newInspection(l, dn)
			if err != nil {
				return err
			}
			if err := in.group(dn); err != nil {
				return err
			}
			gaps = append(gaps, in.gaps...)
		}
		return nil
	})
	return gaps, err
}

// AttributeGaps returns a gap if nobody shows an attribute.
func (d *Directory) AttributeGaps(ctx context.Context, attribute string) (gaps []Gap, err error) {
	err = d.search(ctx, func(c *conn, l *layout) error {
		in, err := c.newInspection(l, "")
		if err != nil {
			return err
		}

		err = in.attribute(attribute)
		gaps = in.gaps
		return err
	})
	return gaps, err
}

// gapsOfMissing says why a search finds no group of a name, unless its members' own entries name it.
func (c *conn) gapsOfMissing(l *layout, name string) ([]Gap, error) {
	isNamed, err := c.isNamedByMembers(l, name)
	if isNamed || err != nil {
		return nil, err
	}

	elsewhere, err := c.groupElsewhere(l, name)
	if err != nil {
		return nil, err
	}

	text := "the service account sees no such group; check the spelling, and that ldap.bind_dn may read it"
	if elsewhere != "" {
		text = fmt.Sprintf("%s lies where groups do not count; move it to your other groups, or set ldap.group_base_dn to a branch that has them all",
			elsewhere)
	}
	return []Gap{{Text: text, IsCertain: true}}, nil
}

// isNamedByMembers reports whether one of a sample of people is in a group that is itself hidden.
func (c *conn) isNamedByMembers(l *layout, name string) (bool, error) {
	const sampleSize = 200

	var filters []string
	for _, attribute := range l.membershipAttributes {
		filters = append(filters, present(attribute))
	}
	people, err := c.samplePeople(l, allOf(anyOf(filters...), l.anyPerson()), sampleSize, l.membershipAttributes...)
	if err != nil {
		return false, unlessDeclined(err)
	}

	for _, person := range people {
		for _, attribute := range l.membershipAttributes {
			dns := person.GetEqualFoldAttributeValues(attribute)
			at := slices.IndexFunc(dns, func(dn string) bool { return l.groups.counts(dn) && standsFor(name, dn) })
			if at >= 0 {
				return c.isGroupOrHidden(l, dns[at])
			}
		}
	}
	return false, nil
}

// standsFor reports whether a name or a DN is that of the entry at dn.
func standsFor(name, dn string) bool {
	return dnKey(name) == dnKey(dn) || caseless.Equal(name, identity.RDNValue(dn, "cn"))
}

func (c *conn) isGroupOrHidden(l *layout, dn string) (bool, error) {
	group, err := c.groupAt(l, dn)
	return group != nil, err
}

// groupElsewhere returns the DN of a group of a name that does not count, or nothing.
func (c *conn) groupElsewhere(l *layout, name string) (string, error) {
	bases := l.groups.contexts
	scope := ldap.ScopeWholeSubtree
	filter := allOf(l.groupFilter, equals("cn", name))
	if isDN(name) {
		bases = []string{name}
		scope = ldap.ScopeBaseObject
		filter = l.groupFilter
	}

	for _, base := range bases {
		if strings.HasPrefix(strings.ToLower(base), "cn=") && !isDN(name) { // a log, the schema or the config
			continue
		}

		groups, err := c.some(base, scope, filter, 1, noAttributes)
		if unlessDeclined(err) != nil {
			return "", err
		}
		if len(groups) > 0 && !isWithinAny(groups[0].DN, l.groups.without) {
			return groups[0].DN, nil
		}
	}
	return "", nil
}
