package store

import (
	"context"

	"github.com/postern/postern/pkg/internal/policy"
)

// Compile adds every stored row to an empty policy.
func (t *Tx) Compile(ctx context.Context, empty *policy.Policy) (*policy.Policy, error) {
	return t.compile(ctx, empty, Members.load, Rules.load, Permits.load)
}

// CompileWithoutPermits is Compile for those who need not wait for a million of them.
func (t *Tx) CompileWithoutPermits(ctx context.Context, empty *policy.Policy) (*policy.Policy, error) {
	return t.compile(ctx, empty, Members.load, Rules.load)
}

// A loader adds all rows of one table to a policy being edited.
type loader func(context.Context, *Tx, *policy.Editor) error

func (t *Tx) compile(ctx context.Context, empty *policy.Policy, loaders ...loader) (*policy.Policy, error) {
	applications, err := t.Applications(ctx)
	if err != nil {
		return nil, err
	}

	editor := empty.Edit()
	for _, app := range applications {
		editor.SetApplication(app, true)
	}

	for _, load := range loaders {
		if err := load(ctx, t, editor); err != nil {
			return nil, err
		}
	}

	return editor.Done(), nil
}
