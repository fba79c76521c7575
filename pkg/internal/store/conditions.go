package store

import "strings"

// conditions builds a WHERE clause, with values only ever as parameters.
type conditions struct {
	parts []string
	args  []any
}

func (c *conditions) add(condition string, args ...any) {
	c.parts = append(c.parts, condition)
	c.args = append(c.args, args...)
}

func (c *conditions) addIf(applies bool, condition string, args ...any) {
	if applies {
		c.add(condition, args...)
	}
}

// String returns the clause with a space before it, or nothing if there are no conditions.
func (c *conditions) String() string {
	if len(c.parts) == 0 {
		return ""
	}

	return " WHERE " + strings.Join(c.parts, " AND ")
}

// A source is what follows FROM in a query, with any WHERE clause, and its parameters.
type source struct {
	from string
	args []any
}

// of returns the rows of a table that meet the conditions.
func (c *conditions) of(table string) source { return source{from: table + c.String(), args: c.args} }

var likeEscaper = strings.NewReplacer(`\`, `\\`, "%", `\%`, "_", `\_`)

// addSearch requires that the expressions, joined by spaces, hold a text in any case. An empty
// text requires nothing.
func (c *conditions) addSearch(text string, expressions ...string) {
	if text == "" {
		return
	}

	joined := strings.Join(expressions, ` || ' ' || `)
	pattern := "%" + likeEscaper.Replace(text) + "%"
	c.add(`lower(`+joined+`) LIKE lower(?) ESCAPE '\'`, pattern)
}
