package policy

import (
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
)

// A page or an import asks about each row, so going through all groups each time would be quadratic.
func TestAnAuthorityGoesThroughThePersonsPermitsOnlyOnce(t *testing.T) {
	e := New(Settings{}).Edit()
	e.SetApplication(Application{Name: "app", Privileges: []Privilege{{Name: "view", ScopeMatch: Numeric}}}, true)
	for _, scope := range []string{"01", "02"} {
		e.SetPermit(Permit{Application: "app", Principal: "user:ann", Privilege: Manage, Scope: scope}, true)
		e.SetPermit(Permit{Application: "app", Principal: "user:ann", Privilege: "view", Scope: scope}, true)
	}

	authority := e.Done().Authority("app", identity.New(identity.Profile{User: "ann"}), time.Now())
	if err := authority.MayRevoke(Permit{Privilege: "view", Scope: "1"}); err != nil {
		t.Fatal(err)
	}

	authority.app.grants = table[[]grant]{}
	if err := authority.MayRevoke(Permit{Privilege: "view", Scope: "2"}); err != nil {
		t.Error(err)
	}
	if !authority.MayGiveSomewhere(Permit{Privilege: "view"}) {
		t.Error("view cannot be given")
	}
}
