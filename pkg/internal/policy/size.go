package policy

import "fmt"

// maxRowSize is what PostgreSQL can index of any text: 2,704 bytes, less its own headers and padding.
const maxRowSize = 2600

// ValidateSize reports a rule that may be too large to be stored. It is no part of Validate, because
// a larger one counts wherever it is stored. From is not indexed, so it may have any length.
func (r Rule) ValidateSize() error {
	return validateSize(r.Application, r.Path, r.Effect, r.Principal, r.Methods, r.Until)
}

// ValidateSize reports a permit that may be too large to be stored.
func (p Permit) ValidateSize() error {
	return validateSize(p.Application, p.Principal, p.Role, p.Privilege, p.Scope, p.Until)
}

func validateSize(fields ...string) error {
	size := 0
	for _, field := range fields {
		size += len(field)
	}

	if size > maxRowSize {
		return fmt.Errorf("its fields come to %d bytes, and PostgreSQL is sure to hold only %d bytes; shorten the longest",
			size, maxRowSize)
	}
	return nil
}
