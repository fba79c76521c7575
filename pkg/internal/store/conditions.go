package store

import (
	"slices"
	"strings"
)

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

// addWithin requires, for each list, that one of its scopes covers the expression. An empty list
// covers nothing.
//
// The scope "a" covers "a" and "a/b", but not "a-b" or "ab". That is written as a range, which an
// index can serve. As "0" is the byte after "/", all that "a" covers lies from "a" up to "a0". The
// rest of the condition leaves out what lies between "a" and "a/".
func (c *conditions) addWithin(expression string, lists [][]string) {
	const scopesPerBracket = 100 // SQLite limits how deep an expression may be
	covered := strings.ReplaceAll("(X >= ? AND X < ? AND (X = ? OR X >= ?))", "X", expression)

	for _, scopes := range lists {
		if len(scopes) == 0 {
			c.add("(1 = 0)")
			continue
		}

		var brackets []string
		for chunk := range slices.Chunk(scopes, scopesPerBracket) {
			brackets = append(brackets, "("+repeat(covered, len(chunk), " OR ")+")")
		}

		var args []any
		for _, scope := range scopes {
			args = append(args, scope, scope+"0", scope, scope+"/")
		}

		c.add("("+strings.Join(brackets, " OR ")+")", args...)
	}
}
