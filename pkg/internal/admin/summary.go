package admin

import (
	"fmt"
	"strconv"

	"github.com/postern/postern/pkg/internal/policy"
)

const (
	// maxListed is how many warnings of one kind are listed in full.
	maxListed = policy.MaxWarnings
	// maxExamples is how many are shown of a kind that has more.
	maxExamples = 10
)

// A warningKind is what is summarised together. Old warnings are apart from new ones, which they must not hide.
type warningKind struct {
	about string
	isOld bool
}

// summarise shortens each kind that has too many items to a few examples. The next item stays too, as
// rest makes it over to stand for all that are left out, itself included.
func summarise[T any](items []T, kindOf func(T) warningKind, rest func(first T, count int) T) []T {
	totals := map[warningKind]int{}
	for _, item := range items {
		totals[kindOf(item)]++
	}

	var shown []T
	seen := map[warningKind]int{}
	for _, item := range items {
		kind := kindOf(item)
		seen[kind]++

		switch {
		case totals[kind] <= maxListed, seen[kind] <= maxExamples:
			shown = append(shown, item)
		case seen[kind] == maxExamples+1:
			shown = append(shown, rest(item, totals[kind]-maxExamples))
		}
	}
	return shown
}

// summariseLint summarises warnings about rules. It cannot count them all, as a review stops when it has plenty.
func summariseLint(warnings []policy.Warning) []policy.Warning {
	kindOf := func(w policy.Warning) warningKind { return warningKind{about: w.Kind, isOld: w.IsOld} }

	return summarise(warnings, kindOf, func(first policy.Warning, count int) policy.Warning {
		first.Message = fmt.Sprintf("and more: at least %d further warnings about %s are not shown; "+
			"correct these, and check again", count, first.Kind)
		return first
	})
}

// summariseGaps summarises gaps by their cause.
func summariseGaps(gaps []placedGap) []placedGap {
	kindOf := func(gap placedGap) warningKind { return warningKind{about: fmt.Sprint(gap.Kind), isOld: gap.isOld} }

	return summarise(gaps, kindOf, func(first placedGap, count int) placedGap {
		first.Message = fmt.Sprintf("%d more rows do not do what they seem to, in the same way; "+
			"correct these, and check again", count)
		return first
	})
}

// summariseSince summarises the warnings that an edit has given since it had some number of them.
// They are all of one kind.
func (e *edit) summariseSince(start int, about string) {
	count := len(e.Warnings) - start
	if count <= maxListed {
		return
	}

	more := strconv.Itoa(count - maxExamples)
	if exceeds(len(e.Warnings)+1, e.listLimit) { // the list is full, so some were never noted
		more = "at least " + more
	}

	e.Warnings = e.Warnings[:start+maxExamples]
	e.warn(fmt.Sprintf("and %s more warnings about %s are not shown; correct these, and check again", more, about))
}
