package policy

import (
	"slices"
	"strings"
)

const (
	// filler stands for a wildcard in the URL of a warning.
	filler = "anything"
	// maxSamples bounds the URLs that are tried for one deny pattern.
	maxSamples = 64
)

// A sample is a URL on one of an application's sites, at which to try an amendment.
type sample struct {
	host    string
	target  string
	reading []string
	depth   int // of the site's prefix
}

func (s sample) String() string { return "https://" + s.host + s.target }

func (s sample) request() *Request {
	return &Request{Method: "GET", Host: s.host, Target: s.target}
}

// pattern returns the pattern that matches the paths of a site.
func (s site) pattern() pattern { return subtree(s.prefix) }

// overlaps reports whether a pattern can match a path of the site.
func (s site) overlaps(p pattern) bool {
	fixed, open := p.fixed()
	for i, text := range s.prefix {
		if i == len(fixed) {
			return open
		}
		if !fixed[i].covers(segment{literal, text}) {
			return false
		}
	}
	return true
}

// sample returns a typical URL of the site that matches a pattern which overlaps it.
func (s site) sample(p pattern) sample {
	reading := p.intersect(s.pattern()).typicalReading()
	copy(reading, s.prefix) // the pattern may spell it in another case
	return sample{host: s.typicalHost(), target: escapedPath(reading), reading: reading, depth: len(s.prefix)}
}

func (s site) typicalHost() string {
	switch {
	case s.host == "":
		return filler + ".example"
	case strings.HasPrefix(s.host, "."):
		return filler + s.host
	}
	return s.host
}

// typicalReading returns a reading that matches p. Unlike example's, it is fit to be shown as a URL.
func (p pattern) typicalReading() []string {
	fixed, open := p.fixed()
	reading := make([]string, 0, len(p))
	for _, s := range fixed {
		if s.kind == literal {
			reading = append(reading, s.text)
		} else {
			reading = append(reading, filler+s.text)
		}
	}

	if open && (len(fixed) == 0 || fixed[len(fixed)-1].mayBeFolder()) {
		return append(reading, filler)
	}
	return reading
}

// mayBeFolder reports whether a segment is a literal that names neither a script nor a document.
func (s segment) mayBeFolder() bool {
	return s.kind == literal && !isScript(s.text) && !isDocument(s.text)
}

// ownerOf asks the evaluator which application a URL belongs to, if any.
func (r *reviewer) ownerOf(at sample) string {
	r.budget.spend(stepsPerRequest + len(at.reading))
	if owner := r.written.Decide(at.request(), nil).Application; owner != nil {
		return owner.Name
	}
	return ""
}

// locate returns a typical URL that matches a pattern and belongs to the application, or none.
func (r *reviewer) locate(p pattern) []sample {
	for s := range r.sites.all.overlapping(p) {
		if at := s.sample(p); r.ownerOf(at) == r.app.name {
			return []sample{at}
		}
		if !r.budget.allowsMore() {
			break
		}
	}
	return nil
}

// samplesFor lists the URLs at which to try rows on a pattern. Deny rows count
// under narrower patterns too, and those may be all that is open.
func (r *reviewer) samplesFor(p pattern, effect string) []sample {
	if !r.budget.allowsMore() {
		return nil
	}
	if effect == Allow {
		return r.locate(p)
	}

	key := p.key()
	if samples, known := r.samples[key]; known {
		return samples
	}

	narrower := slices.DeleteFunc(r.search.overlapping(nil, r.app.rules, p), func(set *ruleSet) bool {
		return len(set.allow) == 0 || set.pattern.covers(p)
	})
	sortByPath(narrower)
	r.budget.spend(len(narrower) * stepsPerPair)

	samples := r.locate(p)
	for _, set := range narrower[:min(len(narrower), maxSamples)] {
		samples = append(samples, r.locate(p.intersect(set.pattern))...)
	}
	r.samples[key] = samples
	return samples
}
