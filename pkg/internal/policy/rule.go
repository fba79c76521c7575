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

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/network"
)

// A rule is a compiled Rule.
type rule struct {
	Rule
	who     principal
	index   string           // what it is filed under among its pattern's rows; empty if it has no fixed key
	denial  *identity.Denial // of a deny row's fixed key
	methods []string         // upper case, with HEAD wherever GET is
	from    network.Set
	expires expiry
}

var methodSyntax = regexp.MustCompile(`^[A-Z][A-Z0-9_-]*$`)

// Validate reports what makes a rule unreadable in any application.
func (r Rule) Validate() error {
	_, _, err := compileRule(r)
	return err
}

// compileRule validates a stored rule and compiles it. It also returns the pattern of its path.
func compileRule(row Rule) (*rule, pattern, error) {
	if row.Effect != Allow && row.Effect != Deny {
		return nil, nil, fmt.Errorf("effect %q: write allow or deny", row.Effect)
	}

	parsed, captures, err := parsePattern(row.Path)
	if err != nil {
		return nil, nil, fmt.Errorf("path %q: %w", row.Path, err)
	}
	who, err := parsePrincipal(row.Principal, row.Effect, captures)
	if err != nil {
		return nil, nil, fmt.Errorf("principal %q: %w", row.Principal, err)
	}

	for _, list := range []string{row.Methods, row.From} {
		if list != "" && len(splitList(list)) == 0 {
			return nil, nil, fmt.Errorf("the list %q names nothing; fill it, or leave it out to cover all", list)
		}
	}

	methods, err := parseMethods(row.Methods, row.Effect)
	if err != nil {
		return nil, nil, err
	}
	from, err := network.Parse(splitList(row.From))
	if err != nil {
		return nil, nil, fmt.Errorf("from: %w", err)
	}
	expires, err := parseUntil(row.Until)
	if err != nil {
		return nil, nil, err
	}

	compiled := &rule{Rule: row, who: who, index: indexOf(who.key, row.Effect), methods: methods, from: from, expires: expires}
	if row.Effect == Deny && who.key != "" {
		compiled.denial = identity.NewDenial(who.key)
	}
	return compiled, parsed, nil
}

// indexOf returns what a row with a key is filed under. A deny row must be found by any spelling.
func indexOf(key, effect string) string {
	if effect == Deny {
		return identity.DenialIndex(key)
	}
	return key
}

// parseMethods returns the methods that a row covers: those that it lists, and those that they imply.
func parseMethods(list, effect string) ([]string, error) {
	methods := splitList(strings.ToUpper(list))
	for _, method := range methods {
		if !methodSyntax.MatchString(method) || method == "ALL" || method == "ANY" {
			return nil, fmt.Errorf("method %q: name methods such as GET, or leave methods out to cover all", method)
		}
	}

	if slices.Contains(methods, "GET") && !slices.Contains(methods, "HEAD") {
		methods = append(methods, "HEAD")
	}
	if effect == Deny {
		methods = withImplyingMethods(methods)
	}
	return methods, nil
}

// compareRules orders the rows of one pattern by index, so that those with no fixed key come first.
func compareRules(a, b *rule) int {
	return cmp.Or(
		strings.Compare(a.index, b.index),
		strings.Compare(a.Principal, b.Principal),
		strings.Compare(a.Path, b.Path),
		strings.Compare(a.Methods, b.Methods),
		strings.Compare(a.From, b.From),
		strings.Compare(a.Until, b.Until),
	)
}

func (r *rule) coversMethod(method string) bool {
	return len(r.methods) == 0 || slices.Contains(r.methods, method)
}

// coversClient reports whether a row applies to an address. An unknown address gains nothing:
// deny rows for a network cover it, and allow rows do not.
func (r *rule) coversClient(client netip.Addr) bool {
	if len(r.from) == 0 {
		return true
	}
	if !client.IsValid() {
		return r.Effect == Deny
	}
	return r.from.Contains(client)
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

// parseUntil parses a row's Until. A date lasts to the end of that day, and UTC is the default zone.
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
