package store

import (
	"strings"
)

// conditions builds a WHERE clause, with values only ever as parameters.
type conditions struct {
	parts []string
	args  []any
}

func (c *conditions) addIf(applies bool, condition string, args ...any) {
	if applies {
		c.parts, c.args = append(c.parts, condition), append(c.args, args...)
	}
}

func (c *conditions) String() string {
	if len(c.parts) == 0 {
		return ""
	}
	return " WHERE " + strings.Join(c.parts, " AND ")
}
