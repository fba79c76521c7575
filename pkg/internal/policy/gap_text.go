package policy

import (
	"net/url"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/postern/postern/pkg/internal/urlpath"
)

// invisibles come along when text is pasted. The joiners are not among them, as some scripts need those.
var invisibles = strings.NewReplacer(
	"\u00a0", " ", // no-break space
	"\u00ad", "", // soft hyphen
	"\u200b", "", // zero-width space
	"\u200e", "", // left-to-right mark
	"\u200f", "", // right-to-left mark
	"\u2060", "", // word joiner
	"\ufeff", "", // byte-order mark
)

// retyped returns text as someone who read it would type it. If that differs,
// flaw says why, in words that follow the text in a message.
func retyped(text string) (meant, flaw string) {
	if !strings.ContainsFunc(text, func(c rune) bool { return c >= utf8.RuneSelf }) {
		return text, ""
	}

	visible := invisibles.Replace(text)
	meant = norm.NFC.String(visible)
	switch {
	case visible != text:
		return meant, "holds an invisible character"
	case meant != text:
		return meant, "is typed in decomposed Unicode, which is other text than the composed form that it looks like"
	}
	return text, ""
}

// retypedPath is retyped for a pattern or a prefix. It escapes the segments
// that it changes, since they would look the same as before.
func retypedPath(path string) (meant, flaw string) {
	parts := strings.Split(path, "/")
	for i, part := range parts {
		text, isEnding := strings.CutPrefix(part, "*")
		decoded, err := urlpath.Literal(text)
		if err != nil {
			continue
		}
		plain, partFlaw := retyped(decoded)
		if partFlaw == "" {
			continue
		}

		flaw = partFlaw
		parts[i] = url.PathEscape(plain)
		if isEnding {
			parts[i] = "*" + parts[i]
		}
	}
	return strings.Join(parts, "/"), flaw
}

// reviewPathText finds a pattern that browsers spell differently, and reports
// whether it did. The fix keeps the old spelling, which a file may really have.
func (r *reviewer) reviewPathText(set *ruleSet) bool {
	if _, flaw := retypedPath(set.path()); flaw == "" {
		return false
	}

	return r.findIn(set, gapPathText, func(rows []*rule) *pathGap {
		path, flaw := retypedPath(rows[0].Path)
		return r.tryMeantPaths(rows, []string{path}, rows[0].Path+" "+flaw)
	})
}

// tryMeantPaths returns the gap that repeating some rows on other paths would close, or nil.
// Its fix names only the paths that change an answer.
func (r *reviewer) tryMeantPaths(rows []*rule, paths []string, cause string) *pathGap {
	gap := pathGap{cause: cause}
	for _, path := range paths {
		amended, valid := r.moved(rows, path)
		if !valid {
			continue
		}

		c := r.changes(amended, r.samplesFor(amended.set.pattern, rows[0].Effect))
		if c == nil {
			continue
		}
		if gap.counterexample == nil {
			gap.counterexample = c
		}
		gap.fix.also = append(gap.fix.also, path)
	}

	if gap.counterexample == nil {
		return nil
	}
	return &gap
}
