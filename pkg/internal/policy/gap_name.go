package policy

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/postern/postern/pkg/internal/identity"
)

var (
	// nextPrincipal finds where another principal starts inside a name.
	nextPrincipal = regexp.MustCompile(`(?i)(?:\s+(?:and|or)\s+|[\s,;|]+)["']?((?:user|group|attr|has|hook):)`)
	nameSeparator = regexp.MustCompile(`[,;|]`)
)

// A misnaming is a principal that probably names nobody.
type misnaming struct {
	meant  []string // principals
	flaw   string   // follows the name in a message
	isList bool
}

// misnamed reports whether a principal is a list in one string, or has a flaw that does not show.
func misnamed(principal string) (misnaming, bool) {
	plain, flaw := retyped(principal)
	list := splitPrincipals(plain)
	switch {
	case len(list) > 1:
		return misnaming{meant: list, flaw: "is one name, not a list", isList: true}, true
	case len(list) == 1:
		return misnaming{meant: list, flaw: "is a name with a stray separator in it"}, true
	}
	return misnaming{meant: []string{plain}, flaw: flaw}, flaw != ""
}

// splitPrincipals reads a principal as the list that it looks like. It returns nil if it looks like none.
func splitPrincipals(text string) []string {
	if !strings.ContainsAny(text, ",;| ") {
		return nil
	}

	pieces := []string{text}
	if strings.Count(text, ":") > 1 {
		pieces = strings.Split(nextPrincipal.ReplaceAllString(text, "\n$1"), "\n")
	}

	var list []string
	for _, piece := range pieces {
		kind, name := splitPrincipal(piece)
		names := []string{name}
		// Commas are at home in a DN, and in the value of an attribute, a hook or a scope.
		if (kind == identity.UserPrefix || kind == identity.GroupPrefix) && !strings.Contains(name, "=") {
			names = nameSeparator.Split(name, -1)
		}
		for _, one := range names {
			if trimmed := strings.Trim(one, ` []"'`); trimmed != "" {
				list = append(list, kind+trimmed)
			}
		}
	}

	list = appendMissing(nil, list...)
	kind, name := splitPrincipal(text)
	if len(list) == 1 && list[0] == kind+strings.Trim(name, ` []"'`) {
		return nil
	}
	return list
}

// advice says what to write, leaving out a prefix that the row does not have.
func (m misnaming) advice(prefix string) string {
	quoted := make([]string, len(m.meant))
	for i, name := range m.meant {
		quoted[i] = strconv.Quote(strings.TrimPrefix(name, prefix))
	}

	if m.isList {
		return fmt.Sprintf("write [%s] instead, or one row for each", strings.Join(quoted, ", "))
	}
	return fmt.Sprintf("write %s instead", quoted[0])
}

// cause quotes a name so that a flaw which does not show can be seen.
func (m misnaming) cause(name string) string {
	if m.isList {
		return fmt.Sprintf("%q %s", name, m.flaw)
	}
	return fmt.Sprintf("%+q %s", name, m.flaw)
}

// reviewRow finds a principal or a method that no request will have.
func (r *reviewer) reviewRow(set *ruleSet, row *rule) {
	name, isMisnamed := misnamed(row.Principal)
	methods, mistaken, corrections := meantMethods(row.Methods)
	if !isMisnamed && mistaken == nil {
		return
	}

	// Each mistake is tried with the other one corrected, lest they hide each other.
	meant := meantRows(row.Rule)
	samples := r.samplesFor(set.pattern, row.Effect)
	if c := r.tryRows(meant, samples); c != nil && isMisnamed {
		message := fmt.Sprintf("%s: %s; %s", name.cause(row.Principal), c, name.advice(""))
		r.gaps = append(r.gaps, Gap{Message: message, Kind: gapName, Rules: []Rule{row.Rule}, Principal: row.Principal})
	}
	if mistaken == nil {
		return
	}

	for i := range meant {
		meant[i].Methods = strings.Join(corrections, ",")
	}
	if c := r.tryRows(meant, samples); c != nil {
		message := fmt.Sprintf("there is no method %s (did you mean %s?): %s; write the methods %s instead",
			strings.Join(mistaken, " or "), strings.Join(corrections, ", "), c, strings.Join(methods, ", "))
		r.gaps = append(r.gaps, Gap{Message: message, Kind: gapMethod, Rules: []Rule{row.Rule}})
	}
}

// meantRows returns a row with its principal and methods corrected, once for each name.
func meantRows(row Rule) []Rule {
	name, _ := misnamed(row.Principal)
	methods, _, _ := meantMethods(row.Methods)

	rows := make([]Rule, len(name.meant))
	for i, principal := range name.meant {
		rows[i] = row
		rows[i].Principal = principal
		rows[i].Methods = strings.Join(methods, ",")
	}
	return rows
}

// tryRows returns a request whose answer further rows would change, or nil.
func (r *reviewer) tryRows(rows []Rule, samples []sample) *counterexample {
	amended, valid := r.amend(rows)
	if !valid {
		return nil
	}
	return r.changes(amended, samples)
}
