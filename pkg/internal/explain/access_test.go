package explain_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/admin/admintest"
)

func TestAccessNamesAnApplicationWhosePermitsDoNotFitInTheList(t *testing.T) {
	const permit = "      - {to: \"user:erin\", privilege: view, scope: s%d}\n"

	var file strings.Builder
	file.WriteString("version: 1\napplications:\n  archive:\n    privileges: [view]\n    permits:\n")
	for i := range 1000 {
		fmt.Fprintf(&file, permit, i)
	}

	s, b := newService(t)
	parsed := admintest.Parse(t, file.String())
	if _, err := b.Admin.Apply(t.Context(), admintest.Operator, parsed, admin.ApplyOptions{}); err != nil {
		t.Fatal(err)
	}

	access, err := s.Access(t.Context(), b.Actor(t, "erin"))
	if err != nil {
		t.Fatal(err)
	}

	const want = "1000 [{archive []} {media [media.example.org]}]"
	if got := fmt.Sprint(len(access.Permits), access.Applications); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
