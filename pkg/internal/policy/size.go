package policy

import "fmt"

// maxRowSize is what PostgreSQL can index of any text: 2,704 bytes, less its own headers and padding.
const maxRowSize = 2600

// ValidateSize refuses a rule that is too large to be stored. It is no part of Validate, because
// larger ones that are stored must go on counting. From is not indexed, so it may have any length.
func (r Rule) ValidateSize() error {
	return validateSize(r.Application, r.Path, r.Effect, r.Principal, r.Methods, r.Until)
}

// ValidateSize refuses a permit that is too large to be stored.
func (p Permit) ValidateSize() error {
	return validateSize(p.Application, p.Principal, p.Role, p.Privilege, p.Scope, p.Until)
}

func validateSize(fields ...string) error {
	size := 0
	for _, field := range fields {
		size += len(field)
	}

	if size > maxRowSize {
		return fmt.Errorf("its fields come to %d bytes, and a row holds %d bytes; shorten the longest", size, maxRowSize)
	}
	return nil
}
