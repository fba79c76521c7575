// Package credentials makes, lists and ends what people and applications sign in with: tokens, and
// browsers' sign-ins. Package authn is what accepts them.
package credentials

import (
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/session"
)

// A Service manages the credentials of one installation.
type Service struct {
	DB        control.Database
	Directory control.Directory // nil if none is set
	Sessions  *session.Manager  // a running server's; nil in a command
}
