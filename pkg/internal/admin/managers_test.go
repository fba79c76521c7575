package admin_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/store"
)

// severalScopesYAML lets carol manage one section by name, and another through a group.
const severalScopesYAML = `version: 1
groups:
  tutors: [carol]
applications:
  media:
    sites: [media.example.org]
    privileges: [%s, upload]
    roles:
      student: [view]
      instructor: [view, upload, manage]
    scopes: {cs/010/lab: Lab, cs/10/hall: Hall, cs/030: Other}
    permits:
      - {to: "user:carol", role: instructor, scope: cs/010}
      - {to: "group:tutors", role: instructor, scope: cs/020}
      - {to: "user:bob", role: student, scope: cs/020/a}
      - {to: "user:dana", role: student, scope: cs/10}
      - {to: "user:erin", privilege: upload, scope: cs/10}
      - {to: "user:fay", role: student, scope: cs/030}
      - {to: "user:gus", role: student}
`

func TestAManagerOfSeveralScopesSeesJustThose(t *testing.T) {
	cases := []struct{ view, holders, scopes string }{
		{"view", "user:carol group:tutors user:bob", "cs/010=1 cs/010/lab=0 cs/020=1 cs/020/a=1"},
		{
			"{name: view, scope_match: numeric}",
			"user:carol group:tutors user:bob user:dana",
			"cs/010=1 cs/010/lab=0 cs/020=1 cs/020/a=1 cs/10=1 cs/10/hall=0",
		},
	}

	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		for _, c := range cases {
			b := serverOn(t, db, fmt.Sprintf(severalScopesYAML, c.view))
			carol := b.Actor(t, "carol")

			wantEqual(t, holders(t, b, carol, all), strings.Fields(c.holders))
			wantEqual(t, holders(t, b, carol, store.Selection{Within: [][]string{{"cs"}}}), strings.Fields(c.holders))
			wantEqual(t, holders(t, b, carol, store.Selection{Within: [][]string{{"cs/020/a"}}}), []string{"user:bob"})
			wantEqual(t, len(holders(t, b, carol, store.Selection{Within: [][]string{{"cs/030"}}})), 0)
			wantEqual(t, scopesOfCarol(t, b), strings.Fields(c.scopes))
			wantEqual(t, downloadOfCarol(t, b), strings.Fields(c.holders))
		}
	})
}

// scopesOfCarol lists them, each with its number of permits.
func scopesOfCarol(t *testing.T, b *admintest.Bed) (scopes []string) {
	t.Helper()

	for _, scope := range must(b.Admin.Scopes(t.Context(), b.Actor(t, "carol"), "media", all)).Items {
		scopes = append(scopes, fmt.Sprint(scope.Scope.Scope, "=", scope.Permits))
	}
	return scopes
}

// downloadOfCarol lists the principals in her CSV file, which no limit cuts.
func downloadOfCarol(t *testing.T, b *admintest.Bed) (principals []string) {
	t.Helper()

	file := must(b.Admin.PermitsCSV(t.Context(), b.Actor(t, "carol"), "media", store.Selection{Limit: 1}))
	for _, line := range strings.Fields(string(file))[1:] {
		principals = append(principals, strings.Split(line, ",")[1])
	}
	return principals
}
