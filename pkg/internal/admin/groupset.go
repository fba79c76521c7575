package admin

import "github.com/postern/postern/pkg/internal/caseless"

// A groupSet holds the names of the local groups. Most edits look none up, so it indexes them only when asked.
type groupSet struct {
	names []string

	indexed int // how many of the names are in the maps
	exact   map[string]bool
	byFold  map[string][]string // by the case-folded name
}

func (s *groupSet) add(name string) { s.names = append(s.names, name) }

// has reports whether a group has exactly this name.
func (s *groupSet) has(name string) bool {
	s.index()
	return s.exact[name]
}

// stored returns a group's name as it is stored, whatever its case, or nothing. An exact match wins.
func (s *groupSet) stored(name string) string {
	if s.has(name) {
		return name
	}

	if all := s.spellings(name); len(all) > 0 {
		return all[0]
	}
	return ""
}

// spellings returns the groups that have a name in any case. Plain SQL can make several, which rules take for one.
func (s *groupSet) spellings(name string) []string {
	s.index()
	return s.byFold[caseless.Fold(name)]
}

// index brings the maps up to date with the names.
func (s *groupSet) index() {
	if s.exact == nil {
		s.exact = map[string]bool{}
		s.byFold = map[string][]string{}
	}

	for _, name := range s.names[s.indexed:] {
		s.exact[name] = true
		folded := caseless.Fold(name)
		s.byFold[folded] = append(s.byFold[folded], name)
	}
	s.indexed = len(s.names)
}
