package testbed

import (
	"maps"
	"slices"
	"testing"
)

// Each runs a subtest for each case, in the order of their names. If they all skip, it skips t too,
// which go test would otherwise report as passed. Nothing after the call runs then, so call it last.
//
// A subtest that skips after it has called Parallel counts as having run.
func Each[Case any](t *testing.T, cases map[string]Case, test func(*testing.T, Case)) {
	t.Helper()

	var started []*testing.T
	for _, name := range slices.Sorted(maps.Keys(cases)) {
		t.Run(name, func(t *testing.T) {
			started = append(started, t)
			test(t, cases[name])
		})
	}

	ran := func(subtest *testing.T) bool { return !subtest.Skipped() }
	if len(started) > 0 && !slices.ContainsFunc(started, ran) {
		t.Skip("every subtest was skipped")
	}
}
