package doctor

import (
	"context"

	"github.com/postern/postern/pkg/internal/control"
)

// denials checks that the members of the groups that deny rules name can be seen.
func (e *examination) denials(ctx context.Context) {
	if len(e.policy.Applications()) == 0 {
		return
	}

	gaps, err := e.service.DenialGaps(ctx, control.Operator("doctor"))
	for _, gap := range gaps {
		result := Warning
		if gap.IsCertain {
			result = Failed
		}
		e.find("groups", result, "in %s, %s", gap.Rule.Application, gap.Message)
	}

	if err != nil {
		e.find("groups", Failed, "not all groups that deny rules name were checked: %v", err)
	}
}
