package policy

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/identity"
)

// A Policy is every application, rule, permit and local group, compiled.
type Policy struct {
	edition        edition
	superadmins    []string // identity keys
	attributes     []string // case-folded
	hooks          []string // case-folded
	applications   map[string]*application
	members        table[[]membership] // by the DenialIndex of the user's key
	membersEdition edition             // when members last changed
	sites          siteIndex
	contested      []*site
	sitesUnknown   bool         // no request can be given to an application with certainty
	standIn        *application // only in a review's private copy, where it decides in place of its namesake
}

// Settings are what a policy takes from the config file.
type Settings struct {
	Superadmins []string // one that ValidateSuperadmin refuses is nobody
	Attributes  []string // those that identities carry
	Hooks       []string
}

// New returns a policy without rows, which refuses everything.
func New(settings Settings) *Policy {
	p := &Policy{applications: map[string]*application{}}
	for _, text := range settings.Superadmins {
		if key, err := superadminKey(text); err == nil {
			p.superadmins = append(p.superadmins, key)
		}
	}
	for _, name := range settings.Attributes {
		p.attributes = append(p.attributes, caseless.Fold(name))
	}
	for _, name := range settings.Hooks {
		p.hooks = append(p.hooks, caseless.Fold(name))
	}
	return p
}

// WithAttributes returns p as if identities carried these attributes too. It must have no rows yet.
func (p *Policy) WithAttributes(names []string) *Policy {
	widened := *p
	widened.attributes = slices.Clone(p.attributes)
	for _, name := range names {
		widened.attributes = append(widened.attributes, caseless.Fold(name))
	}
	return &widened
}

// Applications returns the settings of all, by name. The caller must not change them.
func (p *Policy) Applications() (all []*Application) {
	for _, name := range slices.Sorted(maps.Keys(p.applications)) {
		if settings := p.Application(name); settings != nil {
			all = append(all, settings)
		}
	}
	return all
}

// Application returns an application's settings, or nil. The caller must not change them.
func (p *Policy) Application(name string) *Application {
	if app := p.applications[name]; app != nil {
		return app.settings
	}
	return nil
}

// GroupsEdition is the same for two policies only if their local groups have the same members.
func (p *Policy) GroupsEdition() uint64 { return uint64(p.membersEdition) }

// ValidateSuperadmin validates one principal of the superadmins setting.
func ValidateSuperadmin(text string) error {
	if _, err := superadminKey(text); err != nil {
		return fmt.Errorf("%q: %w", text, err)
	}
	return nil
}

// superadminKey returns the key of a principal that names certain people, as anyone and hooks do not.
func superadminKey(text string) (string, error) {
	key, err := parseKey(text)
	if err != nil || !strings.Contains(key, ":") || key == hookPrefix {
		return "", errors.New("write user:NAME, group:NAME or attr:NAME=VALUE")
	}
	return key, nil
}

// Named returns the user or the group (a name or a DN) that a principal names,
// as written. Both are empty for other kinds, and if the name holds a capture.
func Named(principal string) (user, group string) {
	kind, name := splitPrincipal(principal)
	if strings.Contains(name, "{") {
		return "", ""
	}

	switch kind {
	case identity.UserPrefix:
		return name, ""
	case identity.GroupPrefix:
		return "", name
	default:
		return "", ""
	}
}

// NamedAttribute returns the attribute that an attr: principal looks at, as written, or nothing.
func NamedAttribute(principal string) string {
	kind, pair := splitPrincipal(principal)
	attribute, _, _ := strings.Cut(pair, "=")
	attribute = strings.TrimSpace(attribute)

	if kind != identity.AttrPrefix || !attributeSyntax.MatchString(attribute) {
		return ""
	}
	return attribute
}
