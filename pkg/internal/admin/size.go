package admin

import (
	"fmt"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/store"
)

// noteSize warns of the first new row that PostgreSQL may refuse. Only writing it can tell, since
// what counts is its size when compressed.
func (e *edit) noteSize(added fmt.Stringer) {
	sized, hasLimit := added.(interface{ ValidateSize() error })
	if !hasLimit || e.oversized != nil {
		return
	}

	if err := sized.ValidateSize(); err != nil {
		message := fmt.Sprintf("the row that starts %.60q: %v", added, err)
		e.warn(message, added)
		e.oversized = control.Invalidf("%s", e.placed(message, added))
	}
}

// explainSize turns the database's refusal of a large row into an error that names one. Other errors pass through.
func (e *edit) explainSize(err error) error {
	if e.oversized != nil && store.IsTooLarge(err) {
		return e.oversized
	}
	return err
}
