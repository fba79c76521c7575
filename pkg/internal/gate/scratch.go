package gate

import (
	"context"
	"sync"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/hook"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/session"
)

// A scratch holds what a decision lends to other packages, and would otherwise allocate. With a large
// policy each collection is long, so the less garbage the better. No borrower may keep any of it.
type scratch struct {
	cookies [2]session.Cookie
	event   audit.Event

	ctx   context.Context // the request's
	hooks *hook.Client
	ask   policy.Asker // asks hooks within ctx
}

var scratches = sync.Pool{New: func() any {
	s := &scratch{}
	s.ask = func(who *identity.Identity, call policy.HookCall) (bool, error) { return s.hooks.Ask(s.ctx, who, call) }
	return s
}}

func newScratch(ctx context.Context, hooks *hook.Client) *scratch {
	s := scratches.Get().(*scratch) //nolint:forcetypeassert // see scratches
	s.ctx = ctx
	s.hooks = hooks
	return s
}

// release forgets the request, and leaves the scratch to another.
func (s *scratch) release() {
	*s = scratch{ask: s.ask}
	scratches.Put(s)
}
