package policy

import (
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/postern/postern/pkg/internal/caseless"
)

// A SpellingFinder learns how a Region's scopes are spelled among some stored ones, which it is
// shown in the order of their bytes. An index can then find the rows on those spellings.
type SpellingFinder struct {
	region    *Region
	found     map[string]bool
	skeletons []string // of the region's scopes, in order
}

// NewSpellingFinder returns a finder that has been shown nothing yet.
func NewSpellingFinder(region *Region) *SpellingFinder {
	f := &SpellingFinder{region: region, found: map[string]bool{}}
	for _, scope := range region.scopes {
		f.skeletons = append(f.skeletons, skeleton(scope))
	}

	slices.Sort(f.skeletons)
	return f
}

// skeleton is equal for texts that are equal under any ScopeMatch, and for some others. It goes
// character by character, so the skeleton of a prefix is a prefix of the skeleton.
func skeleton(text string) string { return strings.ReplaceAll(caseless.Fold(text), "0", "") }

// Wanted returns how many scopes the finder is looking for.
func (f *SpellingFinder) Wanted() int { return len(f.skeletons) }

// Show tells the finder of a stored scope.
func (f *SpellingFinder) Show(scope string) {
	for match, roots := range f.region.roots {
		if root, found := roots.outermost(match.canonical(scope)); found {
			f.found[firstSegments(scope, strings.Count(root, "/")+1)] = true
		}
	}
}

// Skip takes the scope that was shown last, and returns a text up to which no scope can tell more.
//
// If the finder wants 2026F/CS1 and has been shown 2025S/MA2, nothing that starts with 2025 matters.
func (f *SpellingFinder) Skip(last string) string {
	if !utf8.ValidString(last) { // a prefix could end in half of another scope's character
		return last
	}

	start := ""
	for i, r := range last {
		start += skeleton(string(r))
		if !f.wantsStart(start) {
			return max(last, last[:i]+string(r)+string(utf8.MaxRune))
		}
	}
	return last
}

// wantsStart reports whether any of the skeletons starts with a text.
func (f *SpellingFinder) wantsStart(start string) bool {
	i, _ := slices.BinarySearch(f.skeletons, start)
	return i < len(f.skeletons) && strings.HasPrefix(f.skeletons[i], start)
}

// Spellings returns scopes that, as bytes, cover all of the region that was shown. If they are
// exact, all that they cover lies in the region; otherwise that depends on what a permit gives.
func (f *SpellingFinder) Spellings() (scopes []string, exact bool) {
	isRespelled := func(scope string) bool {
		_, found := f.region.roots[Exact].outermost(scope)
		return !found
	}

	scopes = slices.Collect(maps.Keys(f.found))
	return scopes, !slices.ContainsFunc(scopes, isRespelled)
}
