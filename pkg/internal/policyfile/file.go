// Package policyfile reads the YAML form of a policy into rows, and remembers
// the line that each came from.
//
// Parse finds the faults that the file has in itself. Those that depend on
// what is already stored, such as a permit for an undeclared role, are found
// when the rows are compiled; Place gives them their line.
package policyfile

import (
	"fmt"
	"iter"
	"os"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/yamlfile"
)

// A File is a parsed policy file.
type File struct {
	Name         string
	Groups       []Group
	Applications []Application
	Tests        []Test
	People       map[string]identity.Profile // by case-folded name
	// LeftOut describes the stored rows that an export lacks. WriteYAML lists them in a comment.
	LeftOut []string

	lines map[any]int // by the items of Place
}

// A Group is a local group with all its members.
type Group struct {
	Name    string
	Members []policy.Member
}

// An Application is what a file says of one. Each of Sites, Privileges, Roles,
// Rules, Permits and Labels is nil if the file leaves it out, as opposed to empty.
type Application struct {
	policy.Application
	Rules   []policy.Rule
	Permits []policy.Permit
	Labels  []policy.Label
}

// A Part is an application (Kind and Name empty) or one of its sites or roles, for Place.
type Part struct{ Application, Kind, Name string }

// The kinds of Part.
const (
	Site = "site"
	Role = "role"
)

// Place returns "name:line: " for the first of some items (a Rule, Permit,
// Member, Test or Part) that the file has, or else "name: ".
func (f *File) Place(items ...any) string {
	for _, item := range items {
		if line, ok := f.lines[item]; ok {
			return fmt.Sprintf("%s:%d: ", f.Name, line)
		}
	}
	return f.Name + ": "
}

// Load reads and parses the file at path.
func Load(path string) (*File, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the policy file: %w", err)
	}
	return Parse(path, data)
}

// Parse reads a policy file. Its error names the line of every fault.
func Parse(name string, data []byte) (*File, error) {
	root, err := yamlfile.Parse(name, data)
	if err != nil {
		return nil, err
	}

	f := &File{Name: name, lines: map[any]int{}}
	hasVersion := false
	root.Read(yamlfile.Fields{
		"version": func(n yamlfile.Node) {
			hasVersion = true
			validateVersion(n)
		},
		"groups":       f.readGroups,
		"applications": f.readApplications,
		"tests":        f.readTests,
		"people":       f.readPeople,
	})
	if !hasVersion {
		root.Errorf("the version is missing; start the file with version: 1")
	}

	if err := root.Err(); err != nil {
		return nil, err
	}
	return f, nil
}

func validateVersion(n yamlfile.Node) {
	if version := n.Text(); version != "1" && version != "" {
		n.Errorf("this Postern reads version 1, not %q; correct it or upgrade Postern", version)
	}
}

// recordLine remembers an item's line for Place, and reports whether the item is new. One that is
// repeated keeps its first line.
func (f *File) recordLine(item any, n yamlfile.Node) (isNew bool) {
	if _, seen := f.lines[item]; seen {
		return false
	}
	f.lines[item] = n.Line()
	return true
}

// A nameSet holds case-folded names, to find two that differ only in case.
type nameSet map[string]bool

// add puts a name in the set, and records a fault if it is there already.
func (s nameSet) add(name yamlfile.Node) {
	folded := caseless.Fold(name.Text())
	if s[folded] {
		name.Errorf("%q is named twice (names compare without case); keep one", name.Text())
	}
	s[folded] = true
}

func (f *File) readGroups(groups yamlfile.Node) {
	names := nameSet{}
	for name, members := range groups.Entries() {
		names.add(name)
		name.Report(policy.ValidateGroup(name.Text()))

		f.Groups = append(f.Groups, Group{Name: name.Text(), Members: f.readMembers(name.Text(), members)})
	}
}

func (f *File) readMembers(group string, list yamlfile.Node) []policy.Member {
	var members []policy.Member
	for _, n := range list.List() {
		member := policy.Member{Group: group, User: n.Text()}
		if member.User == "" {
			continue
		}

		if isNew := f.recordLine(member, n); isNew {
			n.Report(member.Validate())
			members = append(members, member)
		}
	}
	return members
}

// Principals yields every principal that the file names, with the item of Place that names it.
func (f *File) Principals() iter.Seq2[string, any] {
	return func(yield func(string, any) bool) {
		for _, app := range f.Applications {
			for _, rule := range app.Rules {
				if !yield(rule.Principal, rule) {
					return
				}
			}
		}

		for _, group := range f.Groups {
			for _, member := range group.Members {
				if !yield("user:"+member.User, member) {
					return
				}
			}
		}

		for _, app := range f.Applications {
			for _, permit := range app.Permits {
				if !yield(permit.Principal, permit) {
					return
				}
			}
		}
	}
}
