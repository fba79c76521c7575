package audit

import (
	"maps"
	"strings"
)

const (
	// burstMinutes is how many minutes' rows may be used at once.
	burstMinutes = 10
	// bytesPerRow is how much of what a client chooses counts as one more row.
	bytesPerRow = 500

	// These multiply Config.Budget.
	anonymousFactor = 5  // all visitors share one budget
	writeFactor     = 10 // one upload of a folder is thousands of writes
	// rowsPerPath leaves a person's reads room for several deciding rows.
	rowsPerPath = 10
)

// A budgetKey says whose budget a row comes out of. Each kind of event has its own, so that nobody can
// hide a write behind reads, or a sign-in behind wrong passwords.
type budgetKey struct {
	user          string // empty for all anonymous visitors
	kind, outcome string
	isRead        bool
}

// A budget is a leaky bucket of rows.
type budget struct {
	spent  int
	minute int64 // up to which spent has leaked
}

// budgets bound the rows that anyone can cause.
type budgets map[budgetKey]*budget

// rowsPerMinute returns the size of a budget, which may be Unlimited.
func (c Config) rowsPerMinute(key budgetKey) int {
	isAllowedRequest := key.kind == Request && key.outcome == Allowed

	switch {
	case c.Budget == Unlimited:
		return Unlimited
	case key.user == "":
		return c.Budget * anonymousFactor
	case !isAllowedRequest:
		return c.Budget
	case !key.isRead:
		return c.Budget * writeFactor
	case c.Paths == Unlimited:
		return Unlimited
	}
	return max(c.Budget, c.Paths*rowsPerPath)
}

// spend reports whether an event may have a new row, and if so takes that from its budget.
func (b budgets) spend(config Config, minute int64, e *Event) bool {
	key := budgetKey{user: e.User, kind: e.Kind, outcome: e.Outcome, isRead: e.isRead()}
	rate := config.rowsPerMinute(key)
	if rate == Unlimited {
		return true
	}

	own := b[key]
	if own == nil {
		own = &budget{minute: minute}
		key.user = strings.Clone(key.user)
		b[key] = own
	}

	if minute > own.minute {
		own.spent = max(0, own.spent-rate*int(minute-own.minute))
	}
	if minute > own.minute || minute < own.minute-1 { // the latter if the clock was set back
		own.minute = minute
	}

	if own.spent >= rate*burstMinutes {
		return false
	}
	own.spent += rowsOf(e)
	return true
}

// rowsOf returns how many rows an event counts as.
func rowsOf(e *Event) int {
	size := 0
	for _, text := range [...]string{e.Method, e.Host, e.Path, e.Privilege, e.Scope, e.Decision.Reason} {
		size += min(len(text), maxTextLength)
	}
	return 1 + size/bytesPerRow
}

// forgetFull drops the budgets that have had time to fill again.
func (b budgets) forgetFull(minute int64) {
	maps.DeleteFunc(b, func(_ budgetKey, own *budget) bool { return own.minute < minute-burstMinutes })
}
