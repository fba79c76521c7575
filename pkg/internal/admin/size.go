package admin

import (
	"fmt"

	"github.com/postern/postern/pkg/internal/control"
)

// noteSize remembers the first new row that is too large to be stored, for which the edit is then refused.
func (e *edit) noteSize(added fmt.Stringer) {
	sized, hasLimit := added.(interface{ ValidateSize() error })
	if !hasLimit || e.takesAnySize || e.oversized != nil {
		return
	}

	if err := sized.ValidateSize(); err != nil {
		message := fmt.Sprintf("the row that starts %.60q: %v", added, err)
		e.oversized = control.Invalidf("%s", e.placed(message, added))
	}
}
