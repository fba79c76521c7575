package policy

import "github.com/postern/postern/pkg/internal/identity"

// The kinds of warning that a review treats apart.
const (
	kindDefeated       = "defeated deny rows"
	kindRemovedDenials = "removed deny rows"
	kindRemovedAllows  = "patterns that lose their last allow row"
	kindUnfinished     = "incomplete searches"
)

const (
	// stepsPerPair is what it costs to find out which of two patterns decides, besides a step for each segment.
	stepsPerPair = 2
	// stepsPerWarning is what it costs to word a warning.
	stepsPerWarning = 10
)

// A ruleCheck finds one kind of warning: either in a pattern alone, or in a pair that share a path.
type ruleCheck struct {
	kind  string
	alone func(l *linter, set *ruleSet) []Warning

	paired    func(l *linter, set, other *ruleSet) []Warning
	concerns  func(set *ruleSet) bool   // whether a pattern can get the warning
	isPartner func(other *ruleSet) bool // whether a pattern can cause it
	classOf   func(set *ruleSet) string // if set, two patterns of one class never have it
}

var ruleChecks = []ruleCheck{
	{kind: "patterns that close methods", alone: (*linter).closedMethods},
	{kind: "rows that deny nobody", alone: (*linter).emptyDenials},
	{kind: "pointless rows", alone: (*linter).pointlessRows},
	{kind: "undeclared WebDAV folders", alone: (*linter).undeclaredWebDAV},
	{kind: kindDefeated, paired: (*linter).defeatedDenials, concerns: hasDenyRow, isPartner: allowsAnyone},
	{kind: "patterns that cross", paired: (*linter).crossing, concerns: hasAllowRow, isPartner: hasAllowRow, classOf: admission},
}

func hasAllowRow(set *ruleSet) bool { return len(set.allow) > 0 }

func hasDenyRow(set *ruleSet) bool { return len(set.deny) > 0 }

func allowsAnyone(set *ruleSet) bool { return len(withKey(set.allow, identity.Anyone)) > 0 }

// apply runs the check. Other is nil unless it takes a pair.
func (c ruleCheck) apply(l *linter, set, other *ruleSet) []Warning {
	if c.alone != nil {
		return c.alone(l, set)
	}

	l.budget.spend(stepsPerPair + len(set.pattern))
	return c.paired(l, set, other)
}

// applyToNamesakes runs the check on the same patterns in another version of the application, if it has them.
func (c ruleCheck) applyToNamesakes(l *linter, set, other *ruleSet) []Warning {
	set = l.root.find(set.pattern)
	if set == nil {
		return nil
	}
	if c.alone != nil {
		return c.apply(l, set, nil)
	}

	other = l.root.find(other.pattern)
	if other == nil || !c.concerns(set) || !c.isPartner(other) {
		return nil
	}
	return c.apply(l, set, other)
}
