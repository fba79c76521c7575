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
	localGroups
}

// A membership is a compiled Member.
type membership struct {
	Member
	key     string // of the group
	written string // the same with all its spaces, as a path would fill it in
	loose   string // the same as a deny rule compares it
	index   string // the same as a deny rule is filed
	userKey string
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

// NamesNobody reports whether a member is blank, or a principal and not a user name.
func (m Member) NamesNobody() bool {
	kind, _ := splitPrincipal(m.User)
	return strings.TrimSpace(m.User) == "" || kind == identity.UserPrefix || kind == identity.GroupPrefix
}

// ValidateGroup validates the name of a local group.
func ValidateGroup(name string) error {
	if name == "" || name != strings.TrimSpace(name) || ValidateText(name) != nil || dnSyntax.MatchString(name) {
		return errors.New("a local group needs a plain name without surrounding spaces")
	}
	return nil
}

// compileMember compiles a stored member. It also returns what that is filed under, which all
// spellings of the user's name share.
func compileMember(row Member) (membership, string) {
	group := strings.TrimSpace(row.Group)
	key := identity.GroupKey(group)

	m := membership{
		Member:  row,
		key:     key,
		written: shareMemory(identity.GroupPrefix+caseless.Fold(group), key),
		loose:   identity.LooseText(key),
		index:   identity.DenialIndex(key),
		userKey: identity.UserKey(strings.TrimSpace(row.User)),
	}
	return m, identity.DenialIndex(m.userKey)
}

func compareMemberships(a, b membership) int {
	return cmp.Or(strings.Compare(a.key, b.key), strings.Compare(a.Group, b.Group), strings.Compare(a.User, b.User))
}

func (p *Policy) subject(id *identity.Identity) subject {
	if id == nil {
		return subject{}
	}
	return subject{Identity: id, localGroups: p.localGroupsOf(id)}
}

// holds reports whether an allow row's key names the person.
func (s *subject) holds(key string) bool { return s.Holds(key) || hasGroup(s.local, key) }

// holdsCaptured is holds for a key that a path has filled in.
func (s *subject) holdsCaptured(key string) bool {
	return s.HoldsCaptured(key) || hasGroup(s.local, key)
}

// meets reports whether a deny row's key names the person, by any of their names and in any spelling.
func (s *subject) meets(denial *identity.Denial) bool {
	return s.Meets(denial) || s.inDeniedGroup(denial.Text())
}

// meetsCaptured is meets for a key that a path has filled in.
func (s *subject) meetsCaptured(key string) bool {
	var buf [256]byte
	return s.MeetsKey(key) || s.inDeniedGroup(borrow(identity.AppendLooseText(buf[:0], key)))
}

func (s *subject) inDeniedGroup(loose string) bool {
	for i := range s.deniable {
		if s.deniable[i].loose == loose {
			return true
		}
	}
	return false
}

func hasGroup(memberships []membership, key string) bool {
	for i := range memberships {
		if memberships[i].key == key || memberships[i].written == key {
			return true
		}
	}
	return false
}

// indexCount is the number of indexes under which rows of one effect may name the person.
func (s *subject) indexCount(effect string) int {
	if effect == Allow {
		return s.keyCount()
	}
	return len(s.DenialIndexes()) + len(s.deniable)
}

// index returns one of those indexes.
func (s *subject) index(effect string, i int) string {
	if effect == Allow {
		return s.key(i)
	}

	indexes := s.DenialIndexes()
	if i < len(indexes) {
		return indexes[i]
	}
	return s.deniable[i-len(indexes)].index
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
		return who.HoldsUnambiguously(key) || hasGroup(who.own, key)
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

// NamedGroupsEdition is the same for two policies only if NamesGroup says the same of the application in both.
func (p *Policy) NamedGroupsEdition(application string) uint64 {
	app := p.applications[application]
	if app == nil {
		return 0
	}
	return uint64(max(app.ruleGroupsEdition, app.sharedGrantsEdition))
}

// NamesGroup reports whether a rule or permit of the application names the group.
func (p *Policy) NamesGroup(application string, group identity.Group) bool {
	app := p.applications[application]
	if app == nil {
		return false
	}

	named := func(key string) bool { return app.ruleGroups.get(key) > 0 || len(app.grants.get(key)) > 0 }
	if named(identity.GroupKey(group.Name)) {
		return true
	}

	key, ok := identity.GroupDNKey(group.DN)
	return ok && named(key)
}
