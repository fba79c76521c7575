package doctor

import (
	"context"
	"fmt"
	"strings"

	"github.com/postern/postern/pkg/internal/control"
)

// denials checks that the directory shows what deny rules go by.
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
		e.find("deny rules", result, "in %s, %s", gap.Rule.Application, gap.Message)
	}

	if err != nil {
		e.find("deny rules", Failed, "not all deny rules were checked against the directory: %v", err)
	}
}

// leavers lists the rows that name someone whom the directory does not have.
func (e *examination) leavers(ctx context.Context) {
	const (
		mostUsers = 20
		mostRows  = 3
	)
	if len(e.policy.Applications()) == 0 {
		return
	}

	unknown, err := e.service.UnknownUsers(ctx, control.Operator("doctor"), e.settings.Superadmins)
	if err != nil {
		e.find("users", Warning, "the names in the policy were not looked up: %v", err)
		return
	}
	e.UnknownUsers = unknown

	for _, u := range unknown[:min(len(unknown), mostUsers)] {
		rows := strings.Join(u.Rows[:min(len(u.Rows), mostRows)], "; ")
		if more := len(u.Rows) - mostRows; more > 0 {
			rows += fmt.Sprintf("; and %d more, which doctor --json lists", more)
		}

		e.find("users", Warning, "nobody has the user name %s, and whoever gets it next inherits its rows; "+
			"remove them or, after a rename, write the new name: %s", u.User, rows)
	}

	if more := len(unknown) - mostUsers; more > 0 {
		e.find("users", Warning, "%d more names are nobody's; doctor --json lists them", more)
	}
}
