package policy

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/identity"
)

// A subject is a person together with their local groups.
type subject struct {
	*identity.Identity
	local []membership
}

// A membership is a compiled Member.
type membership struct {
	Member
	key string // of the group
}

// Validate validates the member's name.
func (m Member) Validate() error {
	if kind, name := splitPrincipal(m.User); kind == identity.UserPrefix || kind == identity.GroupPrefix {
		return fmt.Errorf("member %q: local groups list plain user names, such as %q", m.User, name)
	}
	if strings.TrimSpace(m.User) == "" || ValidateText(m.User) != nil {
		return fmt.Errorf("member %q: write a user name", m.User)
	}
	return nil
}

// ValidateGroup validates the name of a local group.
func ValidateGroup(name string) error {
	if name == "" || name != strings.TrimSpace(name) || ValidateText(name) != nil || dnSyntax.MatchString(name) {
		return errors.New("a local group needs a plain name without surrounding spaces")
	}
	return nil
}

// compileMember compiles a stored member. It also returns the key of the user.
func compileMember(row Member) (membership, string) {
	groupKey := identity.GroupPrefix + caseless.Fold(strings.TrimSpace(row.Group))
	userKey := identity.UserPrefix + caseless.Fold(strings.TrimSpace(row.User))
	return membership{Member: row, key: groupKey}, userKey
}

func compareMemberships(a, b membership) int {
	return cmp.Or(strings.Compare(a.key, b.key), strings.Compare(a.Group, b.Group), strings.Compare(a.User, b.User))
}

func (p *Policy) subject(id *identity.Identity) subject {
	if id == nil {
		return subject{}
	}
	return subject{Identity: id, local: p.members.get(id.UserKey())}
}

func (s *subject) holds(key string) bool { return s.Holds(key) || s.inLocalGroup(key) }

func (s *subject) inLocalGroup(key string) bool {
	for i := range s.local {
		if s.local[i].key == key {
			return true
		}
	}
	return false
}

// keyCount is the number of keys that the person holds, from the directory and from local groups.
func (s *subject) keyCount() int { return len(s.Keys()) + len(s.local) }

// key returns one of those keys. They are kept in two lists, and joining those would allocate.
func (s *subject) key(i int) string {
	keys := s.Keys()
	if i < len(keys) {
		return keys[i]
	}
	return s.local[i-len(keys)].key
}

func (p *Policy) isSuperadmin(who *subject) bool {
	return slices.ContainsFunc(p.superadmins, func(key string) bool {
		return who.HoldsUnambiguously(key) || who.inLocalGroup(key)
	})
}

// IsSuperadmin reports whether the superadmins setting names a person.
func (p *Policy) IsSuperadmin(id *identity.Identity) bool {
	who := p.subject(id)
	return p.isSuperadmin(&who)
}

// LocalGroups lists the local groups that a person is in.
func (p *Policy) LocalGroups(id *identity.Identity) []string {
	var names []string
	for _, m := range p.subject(id).local {
		names = append(names, m.Group)
	}
	return slices.Compact(names)
}

// NamesGroup reports whether a rule or permit of the application names the group.
func (p *Policy) NamesGroup(application string, group identity.Group) bool {
	app := p.applications[application]
	if app == nil {
		return false
	}

	named := func(key string) bool { return app.ruleGroups.get(key) > 0 || len(app.grants.get(key)) > 0 }
	if named(identity.GroupPrefix + caseless.Fold(group.Name)) {
		return true
	}

	dn, ok := identity.CanonicalDN(group.DN)
	return ok && named(identity.GroupDNPrefix+dn)
}
