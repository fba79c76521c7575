package policy

import (
	"strings"

	"github.com/postern/postern/pkg/internal/urlpath"
)

// decideAllReadings judges a path in every way that the upstream may take it, and returns the strictest
// decision. firstMatches are the patterns that match readings[0].
//
// Three things can vary: the reading, whether letter case counts, and the method. Take
// POST /Admin;x with a method override of DELETE, under a rule for /admin/**. It is judged as
// /Admin;x and as /Admin, the latter both with and without regard to case, and each of those three
// as a POST and as a DELETE. It passes only if all six do.
func (j *judge) decideAllReadings(readings [][]string, firstMatches []spellings, method string, overrides []string) Decision {
	var buf [1 + maxOverrides]string
	methods := append(buf[:0], strings.ToUpper(method))
	for _, override := range overrides {
		methods = append(methods, strings.ToUpper(override))
	}

	var result strictest
	result.add(j.decideReading(readings[0], firstMatches, methods))
	for _, reading := range readings[1:] {
		matches := j.app.rules.match(nil, reading)
		result.add(j.decideReading(reading, matches, methods))
	}
	return result.decision
}

// decideReading judges one reading in each case mode and with each method, and returns the strictest decision.
func (j *judge) decideReading(reading []string, matches []spellings, methods []string) Decision {
	modes := caseModes(j.app.settings.Upstream.IgnoresCase)
	if caseIsIrrelevant(matches, reading) {
		modes = modes[:1] // the other would give the same answer
	}

	var result strictest
	for _, mode := range modes {
		for _, method := range methods {
			j.caseMode = mode
			j.method = method
			result.add(j.decideAndRecord(matches, reading))
		}
	}
	return result.decision
}

// strictness ranks the outcomes. Refused outranks Denied, because signing in cannot change it.
var strictness = [...]int{Allowed: 0, Denied: 1, Refused: 2, Unavailable: 3}

// A strictest keeps the strictest of the decisions added to it, and of equals the first.
// Until one is added, it denies.
type strictest struct {
	decision Decision
	isSet    bool
}

func (s *strictest) add(d Decision) {
	if !s.isSet || strictness[d.Outcome] > strictness[s.decision.Outcome] {
		s.decision = d
		s.isSet = true
	}
}

// A caseMode says how an upstream compares the letters of a path.
type caseMode uint8

const (
	caseSensitive caseMode = iota
	caseInsensitive
)

var (
	onlySensitive   = []caseMode{caseSensitive}
	onlyInsensitive = []caseMode{caseInsensitive}
	bothCaseModes   = []caseMode{caseSensitive, caseInsensitive}
)

// caseModes lists the modes that an upstream may have. The caller must not change the list.
func caseModes(ignoresCase urlpath.Pin) []caseMode {
	switch ignoresCase {
	case urlpath.Never:
		return onlySensitive
	case urlpath.Always:
		return onlyInsensitive
	default:
		return bothCaseModes
	}
}

// caseIsIrrelevant reports whether letter case makes no difference to a reading.
func caseIsIrrelevant(matches []spellings, reading []string) bool {
	for _, match := range matches {
		for _, set := range match {
			if !set.pattern.spelledLike(reading) {
				return false
			}
		}
	}
	return true
}
