package policy

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
)

// maxAlternatives bounds the paths that one pattern is translated into.
const maxAlternatives = 8

var (
	routeParameter = regexp.MustCompile(`^(:\w+|<[\w:]+>)$`)
	alternation    = regexp.MustCompile(`^([^()|]*)\(?([^()]*\|[^()]*)\)?([^()|]*)$`)
	eitherCase     = regexp.MustCompile(`\[([A-Za-z])([A-Za-z])\]`)
)

// reviewSyntax reviews a pattern in another program's syntax, which Postern takes
// for a literal name. The fix keeps that name, in case a file really has it.
func (r *reviewer) reviewSyntax(set *ruleSet) {
	r.findIn(set, gapSyntax, func(rows []*rule) *pathGap {
		paths, flaw := translatePath(rows[0].Path, r.sites.hosts)
		return r.tryMeantPaths(rows, paths, fmt.Sprintf("%q %s", rows[0].Path, flaw))
	})
}

// translatePath returns the patterns that a path probably means. If they differ
// from it, flaw says why, in words that follow the path in a message.
func translatePath(path string, hosts map[string]bool) (paths []string, flaw string) {
	parts := strings.Split(path, "/")[1:]
	if len(parts) > 1 && hosts[caseless.Fold(parts[0])] {
		parts = parts[1:]
		flaw = "starts with the site's host, which is no part of a path"
	}

	paths = []string{""}
	for _, part := range parts {
		choices, partFlaw := translateSegment(part)
		if partFlaw != "" {
			flaw = partFlaw
		}

		var longer []string
		for _, start := range paths {
			for _, choice := range choices {
				longer = appendMissing(longer, start+"/"+choice)
			}
		}
		paths = longer[:min(len(longer), maxAlternatives)]
	}
	return paths, flaw
}

// translateSegment is translatePath for one segment.
func translateSegment(part string) (choices []string, flaw string) {
	const notARegexp = "is taken literally, not as a regular expression"
	const notable = " :<[|$+."

	switch {
	case !strings.ContainsAny(part, notable):
		return []string{part}, ""
	case routeParameter.MatchString(part):
		return []string{"*"}, "is taken literally, not as a route with a parameter"
	case part == "...", part == ".+":
		return []string{"**"}, "is taken literally, not as a wildcard"
	case part != strings.TrimSpace(part):
		return []string{strings.TrimSpace(part)}, "has a space beside a slash"
	}

	plain := eitherCase.ReplaceAllStringFunc(strings.TrimSuffix(part, "$"), func(class string) string {
		if strings.EqualFold(class[1:2], class[2:3]) {
			return strings.ToLower(class[1:2])
		}
		return class
	})
	if match := alternation.FindStringSubmatch(plain); match != nil {
		return alternativesOf(plain, match), notARegexp
	}
	if plain != part {
		return []string{plain}, notARegexp
	}
	return []string{part}, ""
}

// alternativesOf lists the names that a match of alternation stands for.
func alternativesOf(text string, match []string) []string {
	if !strings.Contains(text, "(") {
		return strings.Split(text, "|")
	}

	var names []string
	for choice := range strings.SplitSeq(match[2], "|") {
		names = append(names, match[1]+choice+match[3])
	}
	return names
}
