package doctor

import (
	"testing"

	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/identity"
)

func TestIDs(t *testing.T) {
	b := admintest.New(t)

	t.Run("someone shows none", func(t *testing.T) {
		e := newExamination(b)
		e.judgeIDs(t.Context(), directory.IDSurvey{WithoutID: "uid=ann", IDAttribute: "entryUUID"})
		wantFinding(t, &e.Report, "ids", Warning, "let ldap.bind_dn read entryUUID")
	})
	t.Run("the person who was asked about shows none", func(t *testing.T) {
		e := newExamination(b)
		e.Person = &identity.Profile{DN: "uid=bob"}
		e.judgeIDs(t.Context(), directory.IDSurvey{})
		wantFinding(t, &e.Report, "ids", Warning, "uid=bob shows no stable id")
	})
	t.Run("the time of creation matters only to what has no id", func(t *testing.T) {
		e := newExamination(b)
		undated := directory.IDSurvey{Undated: "uid=ann"}

		e.judgeIDs(t.Context(), undated)
		if len(e.Findings) > 0 {
			t.Errorf("got %+v", e.Findings)
		}

		e.settings.Kerberos.Keytab = "http.keytab"
		e.judgeIDs(t.Context(), undated)
		wantFinding(t, &e.Report, "ids", Warning, "a Kerberos ticket without a SID")
	})
}
