package policy

import (
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/identity"
)

// An alias is a set of URLs that a pattern seems to cover, and does not.
type alias struct {
	cause    string  // follows the pattern's path in a message
	urls     pattern // what is left out
	path     string  // the narrowest path that covers it
	replaces bool    // path covers all that the pattern does
	sameFile bool    // the URLs lead to the very file that the pattern names
}

// A shape is a pattern split before its last fixed segment.
type shape struct {
	path       string // as written
	pattern    pattern
	folder     pattern
	folderPath string // with its final slash
	last       segment
	lastText   string // as written
	open       bool   // a ** follows
}

func shapeOf(p pattern, path string) shape {
	fixed, open := p.fixed()
	s := shape{path: path, pattern: p, open: open, folderPath: "/"}
	if len(fixed) == 0 {
		return s
	}

	parts := strings.Split(path, "/") // the first is empty
	s.folder = fixed[:len(fixed)-1]
	s.folderPath = strings.Join(parts[:len(fixed)], "/") + "/"
	s.last = fixed[len(fixed)-1]
	s.lastText = parts[len(fixed)]
	return s
}

// inNamedFolder reports whether the folder is no wildcard. Whoever writes a wildcard there knows
// that depth counts.
func (s shape) inNamedFolder() bool {
	return len(s.folder) == 0 || s.folder[len(s.folder)-1].kind == literal
}

// reviewAliases finds patterns that cover less than they seem to, such as /payroll/, /payroll/*,
// /setup.php and /admin/index.php.
func (r *reviewer) reviewAliases(set *ruleSet) {
	r.findIn(set, gapAlias, func(rows []*rule) *pathGap {
		s := shapeOf(set.pattern, rows[0].Path)
		var gap pathGap
		var counterexamples []*counterexample
		for _, a := range r.aliasesOf(s, rows) {
			c := r.tryAlias(a, s, rows)
			if c == nil {
				continue
			}
			if counterexamples == nil {
				gap.cause = s.path + " " + a.cause
				gap.counterexample = c
			}
			counterexamples = append(counterexamples, c)
			if a.replaces {
				gap.fix.instead = a.path
			} else {
				gap.fix.also = append(gap.fix.also, a.path)
			}
		}

		if counterexamples == nil {
			return nil
		}
		if r.folderFixes(s, rows, counterexamples) {
			gap.fix = fix{instead: s.folderPath + "**"}
		}
		return &gap
	})
}

// aliasesOf lists what a pattern may have been meant to cover as well: the folder of an index file,
// the paths below it, and the same extension in deeper folders.
func (r *reviewer) aliasesOf(s shape, rows []*rule) []alias {
	var aliases []alias
	byEnding := s.last.kind == extension

	// Whoever denies *.php to anyone has no index.php, and still wants the folder's page.
	bansEnding := byEnding && rows[0].Effect == Deny && rows[0].who.key == identity.Anyone
	if s.last.matchesIndex() && !bansEnding && (!byEnding || s.inNamedFolder()) {
		aliases = append(aliases, alias{
			cause: "leaves out the folder's own URL, which leads to its index file",
			urls:  s.folder,
			path:  s.folderPath,
		})
	}

	if below, found := s.below(); found && !r.isNamedForIndex(s, rows[0].Effect) {
		aliases = append(aliases, below)
	}

	if byEnding && s.inNamedFolder() {
		deeper := alias{
			cause: "covers one folder, not the folders below it",
			urls:  slices.Concat(s.folder, pattern{{kind: anySegment}, s.last}),
			path:  s.folderPath + "*/" + s.lastText,
		}
		if s.open || isScript(s.last.text) {
			deeper.path += "/**"
		}
		aliases = append(aliases, deeper)
	}
	return aliases
}

// below returns the alias of the URLs that continue the pattern's, unless nothing can be there.
func (s shape) below() (alias, bool) {
	if s.open {
		return alias{}, false
	}

	a := alias{
		cause:    "covers that one URL, not the paths below it",
		urls:     slices.Concat(s.pattern, pattern{{kind: anySegment}, {kind: anyRest}}),
		path:     strings.TrimSuffix(s.path, "/") + "/**",
		replaces: true,
	}
	switch {
	case isScript(s.last.text):
		a.cause = "leaves out longer paths, which run the same script"
		a.sameFile = true
	case s.last.kind == anySegment:
		a.cause = "covers one level, not the paths below it"
	case !strings.HasSuffix(s.path, "/") && !s.last.mayBeFolder():
		return alias{}, false
	}
	return a, true
}

// isNamedForIndex reports whether a folder's URL is named only because its index file is, as aliasesOf advises.
func (r *reviewer) isNamedForIndex(s shape, effect string) bool {
	if !strings.HasSuffix(s.path, "/") {
		return false
	}

	key := folderRows{folder: s.pattern.key(), effect: effect}
	if _, known := r.indexes[key]; !known {
		r.indexes[key] = r.namesIndexOf(s, effect)
	}
	return r.indexes[key]
}

// folderRows stands for the rows of one effect on the files of a folder.
type folderRows struct{ folder, effect string }

func (r *reviewer) namesIndexOf(s shape, effect string) bool {
	inFolder := slices.Concat(s.pattern, pattern{{kind: anySegment}})
	return slices.ContainsFunc(r.search.overlapping(nil, r.app.rules, inFolder), func(set *ruleSet) bool {
		other := shapeOf(set.pattern, set.path())
		hasEffect := (effect == Allow && len(set.allow) > 0) || (effect == Deny && len(set.deny) > 0)
		isWhole := other.open || !isScript(other.last.text)
		return hasEffect && isWhole && other.last.matchesIndex() && slices.Equal(other.folder, s.pattern)
	})
}

// tryAlias returns a request that the rows would stop if they covered the alias, or nil.
func (r *reviewer) tryAlias(a alias, s shape, rows []*rule) *counterexample {
	amended, valid := r.moved(rows, a.path)
	if !valid {
		return nil
	}
	samples := r.samplesFor(a.urls, rows[0].Effect)
	c := r.closes(amended, samples)
	if c == nil || a.sameFile {
		return c
	}
	if a.path == s.folderPath && len(c.at.reading) > 0 {
		c.at.target += "/" // as a folder's URL is known; it takes no part in a decision
	}

	// Rows that make one URL public are no protection, and widening them would publish more.
	if r.opens(amended, publicRows(amended.set.allow), samples) != nil {
		return nil
	}
	// Nor is an endpoint such as /admin/status, opened for some methods to another group.
	if len(c.visitor.names) > 0 && s.isEndpoint(rows) {
		return nil
	}
	return c
}

// publicRows picks the allow rows that ask for no name and no network.
func publicRows(rows []*rule) []*rule {
	public := slices.Concat(withKey(rows, identity.Anyone), withKey(rows, identity.Authenticated))
	return slices.DeleteFunc(public, func(row *rule) bool { return len(row.from) > 0 })
}

// isEndpoint reports whether rows only allow certain methods on one name inside a folder.
func (s shape) isEndpoint(rows []*rule) bool {
	if len(s.folder) == 0 || !s.last.mayBeFolder() || strings.HasSuffix(s.path, "/") {
		return false
	}
	return !slices.ContainsFunc(rows, func(row *rule) bool { return row.Effect == Deny || len(row.methods) == 0 })
}

// folderFixes reports whether the whole folder is what was probably meant, and would stop every counterexample.
func (r *reviewer) folderFixes(s shape, rows []*rule, counterexamples []*counterexample) bool {
	// To deny a whole folder, or to hand over a whole site, for the sake of one file would lock people out.
	forIndex := s.last.matchesIndex() && rows[0].Effect == Allow && len(s.folder) > counterexamples[0].at.depth
	if s.lastText != "*" && !forIndex {
		return false
	}

	amended, valid := r.moved(rows, s.folderPath+"**")
	if !valid || (forIndex && len(publicRows(amended.set.allow)) > 0) {
		return false
	}
	return !slices.ContainsFunc(counterexamples, func(c *counterexample) bool {
		r.applyAt(amended, c.at)
		return r.passes(r.amended, *c)
	})
}
