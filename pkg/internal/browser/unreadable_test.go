package browser

import (
	"net/http"
	"testing"

	"github.com/postern/postern/pkg/internal/directory/directorytest"
)

func TestACookieThatCannotBeJudgedEndsInAPageAndNoLoop(t *testing.T) {
	s := newServer()
	s.Directory.Change("bob", func(bob *directorytest.Person) { bob.Unreadable = true })

	s.newClient(t).signIn(wiki+"/page", "bob").want(http.StatusServiceUnavailable, "Signing in is not possible just now")
}

func TestAnEntryThatContradictsTheBindIsNotBlamedOnCookies(t *testing.T) {
	s := newServer()
	disable := func() { s.Directory.Change("bob", func(bob *directorytest.Person) { bob.Disabled = true }) }
	s.Directory.BeforeDescribe.Store(&disable) // after the bind

	s.newClient(t).signIn(wiki+"/page", "bob").want(http.StatusForbidden, "This account cannot be used")
}
