package admin

import (
	"context"
	"fmt"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/policyfile"
)

// Rehearse returns the error that Apply would give for a faulty file or failing
// tests, and creates nothing. Apply makes a missing database before it looks at
// the file, so a refused file would leave an empty one for other commands to find.
func (s *Service) Rehearse(ctx context.Context, actor control.Actor, file *policyfile.File, options ApplyOptions) error {
	offline := *s
	offline.Directory = nil // unknown names are only warnings, which Apply gives

	if options.SkipTests {
		_, err := offline.preview(ctx, actor, file, nil)
		return err
	}

	people, err := s.testPeopleOf(ctx, file)
	if err != nil {
		return fmt.Errorf("nothing was changed, because the file's tests cannot run: %w; describe its people in the file, or give --skip-tests", err)
	}

	_, err = offline.preview(ctx, actor, file, func(after *policy.Policy) error {
		return new(edit).mustPass(s.runTests(ctx, after, file, people))
	})

	return err
}
