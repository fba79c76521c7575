package policy

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/network"
)

// A rule is a compiled Rule.
type rule struct {
	Rule
	who     principal
	methods []string // upper case, with HEAD wherever GET is
	from    network.Set
	expires expiry
}

var methodSyntax = regexp.MustCompile(`^[A-Z][A-Z0-9_-]*$`)

// Validate reports what makes a rule unreadable in any application.
func (r Rule) Validate() error {
	_, _, err := compileRule(r)
	return err
}

func compileRule(row Rule) (*rule, pattern, error) {
	if row.Effect != Allow && row.Effect != Deny {
		return nil, nil, fmt.Errorf("effect %q: write allow or deny", row.Effect)
	}
	parsed, captures, err := parsePattern(row.Path)
	if err != nil {
		return nil, nil, fmt.Errorf("path %q: %w", row.Path, err)
	}
	compiled := &rule{Rule: row, methods: splitList(strings.ToUpper(row.Methods))}
	if compiled.who, err = parsePrincipal(row.Principal, row.Effect, captures); err != nil {
		return nil, nil, fmt.Errorf("principal %q: %w", row.Principal, err)
	}
	for _, list := range []string{row.Methods, row.From} {
		if list != "" && len(splitList(list)) == 0 {
			return nil, nil, fmt.Errorf("the list %q names nothing; fill it, or leave it out to cover all", list)
		}
	}
	for _, method := range compiled.methods {
		if !methodSyntax.MatchString(method) || method == "ALL" || method == "ANY" {
			return nil, nil, fmt.Errorf("method %q: name methods such as GET, or leave methods out to cover all", method)
		}
	}
	if slices.Contains(compiled.methods, "GET") && !slices.Contains(compiled.methods, "HEAD") {
		compiled.methods = append(compiled.methods, "HEAD")
	}
	if row.Effect == Deny {
		compiled.methods = withImplyingMethods(compiled.methods)
	}
	if compiled.from, err = network.Parse(splitList(row.From)); err != nil {
		return nil, nil, fmt.Errorf("from: %w", err)
	}
	if compiled.expires, err = parseUntil(row.Until); err != nil {
		return nil, nil, err
	}
	return compiled, parsed, nil
}

// compareRules orders the rows of one pattern by key, so that those with no fixed key come first.
func compareRules(a, b *rule) int {
	return cmp.Or(
		strings.Compare(a.who.key, b.who.key), strings.Compare(a.Principal, b.Principal), strings.Compare(a.Path, b.Path),
		strings.Compare(a.Methods, b.Methods), strings.Compare(a.From, b.From), strings.Compare(a.Until, b.Until),
	)
}

func (r *rule) coversMethod(method string) bool {
	return len(r.methods) == 0 || slices.Contains(r.methods, method)
}

// coversClient errs on the side of refusing when the address is unknown.
func (r *rule) coversClient(client netip.Addr) bool {
	return len(r.from) == 0 || r.from.Contains(client) || !client.IsValid() && r.Effect == Deny
}

// An expiry is the first Unix millisecond at which a row no longer counts.
type expiry int64

const never expiry = math.MaxInt64

func (e expiry) passed(now time.Time) bool { return now.UnixMilli() >= int64(e) }

// untilLayouts are RFC 3339 and what SQL databases and their drivers make of a time.
var untilLayouts = []string{
	"2006-01-02 15:04:05Z07:00", "2006-01-02 15:04:05Z07", "2006-01-02 15:04:05 -0700 MST",
	"2006-01-02 15:04:05", "2006-01-02 15:04Z07:00", "2006-01-02 15:04",
}

func parseUntil(text string) (expiry, error) {
	if text == "" {
		return never, nil
	}
	if day, err := time.Parse(time.DateOnly, text); err == nil {
		return expiry(day.AddDate(0, 0, 1).UnixMilli()), nil
	}
	spaced := text
	if dateLength := len(time.DateOnly); len(text) > dateLength && text[dateLength] == 'T' {
		spaced = text[:dateLength] + " " + text[dateLength+1:]
	}
	for _, layout := range untilLayouts {
		if moment, err := time.Parse(layout, spaced); err == nil {
			return expiry(moment.UnixMilli()), nil
		}
	}
	return 0, fmt.Errorf("until %q: write a date like 2031-01-31 or a time like 2031-01-31T17:00:00Z", text)
}
