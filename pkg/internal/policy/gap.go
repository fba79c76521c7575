package policy

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// A Gap is something in a policy that is valid but does not do what it seems
// to, such as a rule on /payroll/ that leaves the files below it open.
//
// The gap_*.go files guess what the author meant, and amendment.go asks the
// evaluator about one request, with and without that amendment. A rule has a
// gap only if the answers differ. So a warning's URL is really open, and its
// advice really closes it.
type Gap struct {
	Message string
	Rules   []Rule // the rows to amend, if it lies in rules
	Site    string // the site to amend, if it lies in one
	Row     any    // the Permit or Member to amend, if it lies in one
	// Principal is set if the gap lies in a name. There is no gap after all if
	// a person or group bears exactly that name, which the policy cannot know.
	Principal string
}

// Gaps reviews an application's sites and rules. Given paths, it reviews only
// the patterns that a change to those can affect.
func (p *Policy) Gaps(application string, now time.Time, paths ...string) []Gap {
	r := p.newReviewer(application, now)
	if r == nil {
		return nil
	}

	for _, s := range r.app.sites {
		r.reviewSite(s)
	}
	for _, set := range r.affectedBy(paths) {
		r.reviewSet(set)
	}
	return r.gaps
}

// A reviewer finds the gaps of one application.
type reviewer struct {
	now     time.Time
	app     *application // a private copy
	written *Policy      // holds app
	amended *Policy      // holds another copy, whose rules applyAt replaces
	others  map[string]*reviewer
	samples map[string][]sample // by pattern key
	gaps    []Gap
}

// newReviewer returns nil if the application is missing, or too broken to be asked.
func (p *Policy) newReviewer(name string, now time.Time) *reviewer {
	original := p.find(name)
	if original == nil || original.settings == nil {
		return nil
	}
	for _, defect := range original.defects {
		// A command's settings may lack what the server's have.
		if defect.Closes && !errors.Is(defect.Err, ErrNotConfigured) {
			return nil
		}
	}

	settings := *original.settings
	settings.FallbackHook = visitorHook
	app := *original
	app.settings = &settings
	app.closed = false

	return &reviewer{
		now:     now,
		app:     &app,
		written: p.with(&app),
		amended: p.with(new(app)),
		others:  map[string]*reviewer{},
		samples: map[string][]sample{},
	}
}

// with returns a policy in which app stands in for its namesake.
func (p *Policy) with(app *application) *Policy {
	changed := *p
	changed.standIns = append([]*application{app}, p.standIns...)
	return &changed
}

// other returns the reviewer of another application, or nil.
func (r *reviewer) other(name string) *reviewer {
	if _, made := r.others[name]; !made {
		r.others[name] = r.written.newReviewer(name, r.now)
	}
	return r.others[name]
}

// affectedBy lists, by path, the patterns that overlap some paths, or would if
// they had not left out a site's prefix. No paths stand for all.
func (r *reviewer) affectedBy(paths []string) []*ruleSet {
	sets := r.app.rules.around(paths)
	for _, path := range paths {
		parsed, _, err := parsePattern(path)
		if err != nil {
			continue
		}
		for _, s := range r.app.sites {
			if len(s.prefix) > 0 && s.pattern().covers(parsed) {
				sets = r.app.rules.overlapping(sets, parsed[len(s.prefix):])
			}
		}
	}

	sortByPath(sets)
	return slices.Compact(sets)
}

func sortByPath(sets []*ruleSet) {
	slices.SortFunc(sets, func(a, b *ruleSet) int { return strings.Compare(a.path(), b.path()) })
}

func (r *reviewer) reviewSet(set *ruleSet) {
	if r.reviewPathText(set) {
		return
	}

	if _, flaw := translatePath(set.path(), r.app.sites); flaw != "" {
		r.reviewSyntax(set)
	} else {
		r.reviewPrefixes(set)
		r.reviewOwner(set)
		r.reviewAliases(set)
	}
	for _, row := range slices.Concat(set.allow, set.deny) {
		r.reviewRow(set, row)
	}
}

// A finder looks for a gap in rows of one pattern and effect. It returns
// what is wrong, the request that shows it, and the fix; or nil.
type finder func(rows []*rule) *pathGap

// A pathGap is a gap that other paths would close.
type pathGap struct {
	cause          string
	counterexample *counterexample
	fix            fix
}

// findIn runs a finder on a pattern's allow rows, which only mean something
// together, and on each of its deny rows. It reports whether there was a gap.
func (r *reviewer) findIn(set *ruleSet, find finder) bool {
	known := len(r.gaps)
	if len(set.allow) > 0 {
		r.reportPath(find(set.allow), set.allow)
	}

	// Deny rows with one fix get one warning.
	var gaps []*pathGap
	var rows [][]*rule
	for _, row := range set.deny {
		gap := find([]*rule{row})
		if gap == nil {
			continue
		}
		at := slices.IndexFunc(gaps, func(other *pathGap) bool { return other.fix.equal(gap.fix) })
		if at < 0 {
			at = len(gaps)
			gaps = append(gaps, gap)
			rows = append(rows, nil)
		}
		rows[at] = append(rows[at], row)
	}
	for i, gap := range gaps {
		r.reportPath(gap, rows[i])
	}
	return len(r.gaps) > known
}

func (r *reviewer) reportPath(gap *pathGap, rows []*rule) {
	if gap == nil {
		return
	}

	written := make([]Rule, len(rows))
	for i, row := range rows {
		written[i] = row.Rule
	}
	message := fmt.Sprintf("%s: %s; %s", gap.cause, gap.counterexample, gap.fix.advice(rows))
	r.gaps = append(r.gaps, Gap{Message: message, Rules: written})
}

// A fix says where some rows belong.
type fix struct {
	instead     string   // a path to replace theirs, if any
	also        []string // further paths to repeat them on
	application string   // another application to move them to, if any
}

func (f fix) equal(other fix) bool {
	return f.instead == other.instead && slices.Equal(f.also, other.also) && f.application == other.application
}

func (f fix) advice(rows []*rule) string {
	subject := "the rule"
	if len(rows) > 1 {
		subject = fmt.Sprintf("its %d %s rows", len(rows), rows[0].Effect)
	}
	if f.application != "" {
		return fmt.Sprintf("move %s to the application %s", subject, f.application)
	}

	// Allow rows that are moved one by one would shut each other out meanwhile.
	if f.instead != "" && len(rows) > 1 && rows[0].Effect == Allow {
		f = fix{also: append([]string{f.instead}, f.also...)}
	}

	var steps []string
	switch {
	case f.instead != "" && len(rows) > 1:
		steps = append(steps, fmt.Sprintf("write %s instead in %s", f.instead, subject))
	case f.instead != "":
		steps = append(steps, fmt.Sprintf("write %s instead", f.instead))
	}
	if len(f.also) > 0 {
		steps = append(steps, fmt.Sprintf("repeat %s for %s as well", subject, strings.Join(f.also, " and ")))
	}
	return strings.Join(steps, ", and ")
}
