package policy

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/identity"
)

const (
	// visitorHook is the fallback hook through which a visitor holds a privilege.
	// No declared hook can have its name.
	visitorHook = "(visitor)"
	// unnamedUser is the name of a visitor whom no rule names.
	unnamedUser = "(unnamed)"
)

// outsideAddress is where a visitor comes from unless a rule says otherwise.
var outsideAddress = netip.MustParseAddr("192.0.2.1")

// A visitor is an invented person, who satisfies some rules and nothing more.
// The zero visitor is anonymous.
type visitor struct {
	signedIn  bool
	keys      []string // identity keys
	hooks     []string // those that say yes
	privilege string
	scope     string
	network   netip.Prefix
	names     []string // the principals, for a message
}

// signedInVisitor has signed in, and no rule names them.
var signedInVisitor = visitor{signedIn: true}

// satisfying returns the visitor as they would be if a row's principal and
// networks fitted them too. It reports false if nobody can be like that.
func (v visitor) satisfying(row *rule, reading []string) (visitor, bool) {
	if len(row.from) > 0 && !row.from.Contains(v.network.Addr()) {
		v.network = row.from[0].Masked()
	}

	name := row.Principal
	who := row.who
	switch {
	case who.key == nobody:
		return v, false
	case who.key == identity.Anyone:
		return v, true
	case who.key == identity.Authenticated:
		v.signedIn = true
		return v, true
	case who.hook != "":
		v.hooks = append(slices.Clip(v.hooks), who.hook)
	case who.privilege != "":
		v.privilege = who.privilege
		v.scope = who.template.scope(nil, reading)
	case who.key == "":
		key := who.template.key(nil, reading)
		name = strings.Replace(key, identity.GroupDNPrefix, identity.GroupPrefix, 1)
		return v.holding(key, name)
	default:
		return v.holding(who.key, name)
	}

	v.signedIn = true
	v.names = append(slices.Clip(v.names), name)
	return v, true
}

// holding returns the visitor with one more key. It reports false if that would be a second user name.
func (v visitor) holding(key, name string) (visitor, bool) {
	if slices.Contains(v.keys, key) {
		return v, true
	}
	if isUserKey(key) && slices.ContainsFunc(v.keys, isUserKey) {
		return v, false
	}

	v.signedIn = true
	v.keys = append(slices.Clip(v.keys), key)
	v.names = append(slices.Clip(v.names), name)
	return v, true
}

func isUserKey(key string) bool { return strings.HasPrefix(key, identity.UserPrefix) }

// identity makes up a directory entry that holds the visitor's keys. It is nil for an anonymous visitor.
func (v visitor) identity() *identity.Identity {
	if !v.signedIn {
		return nil
	}

	profile := identity.Profile{User: unnamedUser, Attributes: map[string][]string{}}
	for _, key := range v.keys {
		kind, name := splitPrincipal(key)
		switch kind {
		case identity.UserPrefix:
			profile.User = name
		case identity.GroupPrefix:
			profile.Groups = append(profile.Groups, identity.Group{Name: name})
		case identity.GroupDNPrefix:
			profile.Groups = append(profile.Groups, identity.Group{Name: identity.RDNValue(name, "cn"), DN: name})
		case identity.AttrPrefix:
			attribute, value, _ := strings.Cut(name, "=")
			profile.Attributes[attribute] = append(profile.Attributes[attribute], value)
		}
	}
	return identity.New(profile)
}

func (v visitor) address() netip.Addr {
	if v.network.IsValid() {
		return v.network.Addr()
	}
	return outsideAddress
}

// answer is the visitor's Asker. No real hook is called.
func (v visitor) answer(_ *identity.Identity, call HookCall) (bool, error) {
	if call.Hook != visitorHook {
		return slices.Contains(v.hooks, call.Hook), nil
	}

	onScope := call.Scope == "" || (v.scope != "" && Exact.covers(v.scope, call.Scope))
	return call.Privilege == v.privilege && onScope, nil
}

func (v visitor) String() string {
	who := strings.Join(v.names, " with ")
	switch {
	case !v.signedIn:
		who = "anyone"
	case who == "":
		who = "whoever has signed in"
	}

	if v.network.IsValid() {
		return who + " from " + v.network.String()
	}
	return who
}
