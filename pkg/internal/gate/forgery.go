package gate

import (
	"net/http"
	"slices"
	"strings"
	"unicode"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
)

const identityPrefix = "Remote-"

var overrideHeaders = []string{"X-Http-Method-Override", "X-Http-Method", "X-Method-Override"}

// An inspection is what a request's own headers could make an upstream believe.
type inspection struct {
	overrides []string // methods besides the request's own
	identity  []string // the names of our identity headers
	lookAlike string   // a header that could be taken for ours, but that no proxy would overwrite
}

// inspect looks through a request's headers for identity headers, their look-alikes, and method overrides.
func (h *Headers) inspect(header http.Header) inspection {
	var found inspection
	for name, values := range header {
		mayBeIdentity := startsAs(name, identityPrefix)

		switch {
		case mayBeIdentity && h.hasName(name, strings.EqualFold):
			found.identity = append(found.identity, name)
		case mayBeIdentity && h.hasName(name, readsAs), startsAs(name, attributePrefix):
			return inspection{lookAlike: name[:min(len(name), 100)]}
		case isOverride(name):
			found.overrides = append(found.overrides, strings.FieldsFunc(strings.Join(values, ","), isListSeparator)...)
		}
	}
	return found
}

func isOverride(name string) bool {
	return slices.ContainsFunc(overrideHeaders, func(override string) bool { return readsAs(name, override) })
}

func isListSeparator(r rune) bool { return r == ',' || unicode.IsSpace(r) }

func (h *Headers) hasName(name string, match func(name, ours string) bool) bool {
	return match(name, HeaderTruncated) || slices.ContainsFunc(h.names, func(ours string) bool { return match(name, ours) })
}

// forged returns one of the named headers whose value is not the one that we
// would set. A proxy may well pass the client's on, as nginx does in a named
// location. The same value is no forgery: a guard in front of this one has set it.
func (h *Headers) forged(
	names []string, in http.Header, current *policy.Policy, app *policy.Application, who *identity.Identity,
) string {
	if len(names) == 0 || h.AllowForged {
		return ""
	}

	ours := http.Header{}
	h.write(ours, current, app, who)
	for _, name := range names {
		if !slices.Equal(in[name], []string{valueOf(ours, name)}) {
			return name
		}
	}
	return ""
}

// valueOf is Header.Get for names that need not be in canonical form, as those of attributes are not.
func valueOf(header http.Header, name string) string {
	for spelled, values := range header {
		if strings.EqualFold(spelled, name) {
			return values[0]
		}
	}
	return ""
}

func startsAs(name, prefix string) bool { return readsAs(name[:min(len(name), len(prefix))], prefix) }

// readsAs compares header names as CGI and its heirs do, for which all punctuation is alike.
func readsAs(name, ours string) bool {
	if len(name) != len(ours) {
		return false
	}
	for i := range len(name) {
		if cgiForm(name[i]) != cgiForm(ours[i]) {
			return false
		}
	}
	return true
}

func cgiForm(c byte) byte {
	switch {
	case 'a' <= c && c <= 'z':
		return c - 'a' + 'A'
	case 'A' <= c && c <= 'Z', '0' <= c && c <= '9':
		return c
	}
	return '_'
}
