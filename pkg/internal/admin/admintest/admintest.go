// Package admintest sets up a small installation in SQLite, for tests that need Go alone.
package admintest

import (
	"context"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/authn/authntest"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/directory/directorytest"
	"github.com/postern/postern/pkg/internal/hook"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/policyfile"
	"github.com/postern/postern/pkg/internal/store"
)

// PolicyYAML is revision 1 of a Bed. Carol manages the course 2026F/CS1, in which bob is a student.
const PolicyYAML = `version: 1
groups:
  contractors: [dana]
applications:
  wiki:
    sites: [wiki.example.org]
    rules:
      - {path: "/**", allow: "group:staff"}
      - {path: "/admin/**", allow: "group:admins"}
  media:
    sites: [media.example.org]
    privileges: [view, upload, purge]
    roles:
      student: [view]
      instructor: [view, upload, manage]
    refusal: {message: Ask your instructor.}
    rules:
      - {path: "/{term}/{course}/**", allow: "has:view@{term}/{course}"}
    permits:
      - {to: "user:carol", role: instructor, scope: 2026F/CS1}
      - {to: "user:bob", role: student, scope: 2026F/CS1}
      - {to: "user:erin", role: student, scope: 2026F/MA2}
`

// Operator is the actor of a command.
var Operator = control.Operator("cli:test")

// A Bed is a database that holds PolicyYAML, and a directory with the people of authntest.
// The group admins, and so alice, are its superadmins.
type Bed struct {
	DB        control.Database
	Admin     *admin.Service
	Directory Directory
	Authn     *authntest.Bed
}

// NewMissing returns a Bed whose database has yet to be created.
func NewMissing(t testing.TB) *Bed {
	t.Helper()

	stored, err := store.Open("sqlite:" + filepath.Join(t.TempDir(), "postern.db"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = stored.Close() })

	b := &Bed{Authn: authntest.New()}
	b.DB = control.Database{Store: stored, Empty: policy.New(policy.Settings{Superadmins: []string{"group:admins"}})}
	b.Directory = Directory{Directory: b.Authn.Directory}
	b.Admin = &admin.Service{DB: b.DB, Directory: b.Directory, Hooks: hook.New(nil)}
	return b
}

// New returns a Bed as a command sees it.
func New(t testing.TB) *Bed {
	t.Helper()

	b := NewMissing(t)
	if _, err := b.Admin.Apply(t.Context(), Operator, Parse(t, PolicyYAML), admin.ApplyOptions{}); err != nil {
		t.Fatal(err)
	}
	return b
}

// NewServer returns a Bed as a server sees it. Its follower catches up at each write, and does not poll.
func NewServer(t testing.TB) *Bed {
	t.Helper()

	b := New(t)
	b.DB.Follower = b.DB.Store.Follow(b.DB.Empty, slog.New(slog.DiscardHandler))
	if err := b.DB.Follower.Sync(t.Context()); err != nil {
		t.Fatal(err)
	}

	b.Admin.DB = b.DB
	b.Authn.Config.Database = b.DB.Follower
	return b
}

// Parse reads a policy file, which it calls policy.yaml.
func Parse(t testing.TB, text string) *policyfile.File {
	t.Helper()

	file, err := policyfile.Parse("policy.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return file
}

// Actor returns a person whose credentials are not confined.
func (b *Bed) Actor(t testing.TB, user string) control.Actor {
	t.Helper()

	who, err := control.Person(t.Context(), b.Directory, user)
	if err != nil {
		t.Fatal(err)
	}

	isSuperadmin := b.DB.Empty.IsSuperadmin(who)
	return control.Actor{Name: "user:" + user, Who: who, Superadmin: isSuperadmin, Reach: control.Reach{All: true}}
}

// Confined returns a person whose credentials reach only some applications.
func (b *Bed) Confined(t testing.TB, user string, applications ...string) control.Actor {
	t.Helper()

	actor := b.Actor(t, user)
	actor.Reach = control.Reach{Only: applications}
	return actor
}

// WantError fails the test unless err is a control.Error of some kind whose message holds a text.
func WantError(t testing.TB, err error, kind control.ErrorKind, text string) {
	t.Helper()

	if !control.IsKind(err, kind) || !strings.Contains(err.Error(), text) {
		t.Fatalf("got the error %#v; want one of kind %d with %q", err, kind, text)
	}
}

// A Directory is an admin.Directory. It has the groups admins, editors and staff, and two named sales.
type Directory struct {
	*directorytest.Directory
}

var groups = []identity.Group{
	{Name: "admins", DN: "cn=admins,dc=test"},
	{Name: "editors", DN: "cn=editors,dc=test"},
	{Name: "staff", DN: "cn=staff,dc=test"},
	{Name: "sales", DN: "cn=sales,ou=east,dc=test", Ambiguous: true},
	{Name: "sales", DN: "cn=sales,ou=west,dc=test", Ambiguous: true},
}

// GroupsNamed implements admin.Directory.
func (d Directory) GroupsNamed(_ context.Context, name string) ([]string, error) {
	if d.Down.Load() {
		return nil, directorytest.ErrDown
	}

	var dns []string
	for _, group := range groups {
		if strings.EqualFold(group.Name, name) {
			dns = append(dns, group.DN)
		}
	}
	return dns, nil
}

// MembershipGaps implements admin.Directory. The members of editors are hidden, and it doubts those of sales.
func (d Directory) MembershipGaps(ctx context.Context, name string) ([]directory.Gap, error) {
	dns, err := d.GroupsNamed(ctx, name)
	switch {
	case err != nil:
		return nil, err
	case len(dns) == 0:
		return []directory.Gap{{Text: "no such group", IsCertain: true}}, nil
	case name == "editors":
		return []directory.Gap{{Text: "member is hidden", IsCertain: true}}, nil
	case name == "sales":
		return []directory.Gap{{Text: "it may be empty"}}, nil
	default:
		return nil, nil
	}
}

// AttributeGaps implements admin.Directory. It hides title.
func (d Directory) AttributeGaps(_ context.Context, attribute string) ([]directory.Gap, error) {
	if attribute == "title" {
		return []directory.Gap{{Text: "title is hidden", IsCertain: true}}, nil
	}
	return nil, nil
}

// UnknownUsers implements admin.Directory.
func (d Directory) UnknownUsers(ctx context.Context, names []string) ([]string, error) {
	var unknown []string
	for _, name := range names {
		_, err := d.FindExact(ctx, name)
		switch {
		case identity.IsRejection(err):
			unknown = append(unknown, name)
		case err != nil:
			return nil, err
		}
	}
	return unknown, nil
}

// Suggest implements admin.Directory. It finds a person only by their whole name.
func (d Directory) Suggest(ctx context.Context, start string) ([]identity.Profile, []identity.Group, error) {
	if d.Down.Load() {
		return nil, nil, directorytest.ErrDown
	}

	var people []identity.Profile
	if account, err := d.Find(ctx, start); err == nil {
		people = append(people, identity.Profile{User: account.User})
	}

	found := slices.DeleteFunc(slices.Clone(groups), func(g identity.Group) bool { return !strings.HasPrefix(g.Name, start) })
	return people, found, nil
}
