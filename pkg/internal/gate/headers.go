package gate

import (
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
)

const (
	headerUser      = "Remote-User"
	headerGroups    = "Remote-Groups"
	headerName      = "Remote-Name"
	headerEmail     = "Remote-Email"
	attributePrefix = "Remote-Attr-"
	// HeaderTruncated is the one identity header that an answer may lack.
	HeaderTruncated = "Remote-Groups-Truncated"

	// identityBudget leaves room, within 3.5 KiB, for the status line and the other headers.
	identityBudget = 3584 - 320
	groupsReserve  = 1024 // of that, what names and attributes must leave
)

// Headers writes a person into an answer, and knows forgeries of that.
type Headers struct {
	// AllowForged leaves it to the proxy to overwrite the identity headers that a request brings.
	AllowForged bool

	attributes []string
	names      []string // user, groups, name, e-mail, then the attributes
	overhead   int      // of all those lines with empty values
	keepUTF8   bool
	anonymous  rendering
}

// NewHeaders returns the Headers for these directory attributes.
func NewHeaders(attributes []string, keepUTF8 bool) *Headers {
	h := &Headers{attributes: attributes, names: []string{headerUser, headerGroups, headerName, headerEmail}, keepUTF8: keepUTF8}
	for _, name := range attributes {
		h.names = append(h.names, attributePrefix+name)
	}
	for _, name := range h.names {
		h.overhead += len(name) + len(": \r\n")
	}
	h.anonymous.values = make([]string, len(h.names))
	return h
}

// A rendering is a person's header values. Answers share it, and none changes it.
type rendering struct {
	values      []string
	groups      uint64 // the edition of the local groups
	truncatedIn string // the application for which the groups were chosen, if not all fit
	truncatedBy uint64 // the edition of the policy that chose them
}

func (r *rendering) holds(current *policy.Policy, app *policy.Application) bool {
	return r != nil && r.groups == current.GroupsEdition() &&
		(r.truncatedIn == "" || r.truncatedIn == app.Name && r.truncatedBy == current.Edition())
}

// write sets every identity header, so that the proxy overwrites a forged one even for nobody.
func (h *Headers) write(out http.Header, current *policy.Policy, app *policy.Application, who *identity.Identity) {
	r := &h.anonymous
	if who != nil {
		r, _ = who.Memo.Load().(*rendering)
		if !r.holds(current, app) {
			r = h.render(current, app, who)
			who.Memo.Store(r)
		}
	}
	for i, name := range h.names {
		out[name] = r.values[i : i+1 : i+1]
	}
	if r.truncatedIn != "" {
		out.Set(HeaderTruncated, "true")
	}
}

func (h *Headers) render(current *policy.Policy, app *policy.Application, who *identity.Identity) *rendering {
	r := &rendering{values: make([]string, len(h.names)), groups: current.GroupsEdition()}
	r.values[0] = h.encode(who.User, false)
	room := identityBudget - h.overhead - len(r.values[0]) - groupsReserve
	r.values[2], _ = h.join([]string{who.Name}, false, &room)
	r.values[3], _ = h.join([]string{who.Email}, false, &room)
	for i, name := range h.attributes {
		r.values[4+i], _ = h.join(who.Attributes[name], true, &room)
	}
	var whole bool
	if r.values[1], whole = h.groups(current, app, who, room+groupsReserve); !whole {
		r.truncatedIn, r.truncatedBy = app.Name, current.Edition()
	}
	return r
}

// groups puts those that the application's policy names first, if not all fit.
func (h *Headers) groups(current *policy.Policy, app *policy.Application, who *identity.Identity, room int) (list string, whole bool) {
	groups := who.Groups
	if local := current.LocalGroups(who); len(local) > 0 {
		groups = slices.Clone(groups)
		for _, name := range local {
			groups = append(groups, identity.Group{Name: name})
		}
		slices.SortStableFunc(groups, func(a, b identity.Group) int { return strings.Compare(a.Name, b.Name) })
	}
	var names []string
	for _, group := range groups {
		names = append(names, group.Name)
	}
	if list, whole = h.join(slices.Compact(names), true, new(room)); whole {
		return list, true
	}
	var named, others []string
	for _, group := range groups {
		if current.NamesGroup(app.Name, group) {
			named = append(named, group.Name)
		} else {
			others = append(others, group.Name)
		}
	}
	list, _ = h.join(slices.Compact(append(named, others...)), true, &room)
	return list, false
}

// join lists the items that fit into room, which it reduces. It never cuts an item.
func (h *Headers) join(items []string, isList bool, room *int) (list string, whole bool) {
	var fitting []string
	whole = true
	for _, item := range items {
		if item = h.encode(item, isList); len(item) < *room {
			fitting = append(fitting, item)
			*room -= len(item) + 1
		} else {
			whole = false
		}
	}
	return strings.Join(fitting, ","), whole
}

// encode percent-encodes what is not printable ASCII, "%", a list's commas, and
// the spaces at either end that HTTP would trim.
func (h *Headers) encode(value string, inList bool) string {
	const hex = "0123456789ABCDEF"
	keepUTF8 := h.keepUTF8 && utf8.ValidString(value)
	var encoded []byte
	for i := range len(value) {
		c := value[i]
		switch {
		case c < ' ', c == 0x7f, c == '%', c > 0x7f && !keepUTF8, c == ',' && inList, c == ' ' && (i == 0 || i == len(value)-1):
			if encoded == nil {
				encoded = append(make([]byte, 0, len(value)+16), value[:i]...)
			}
			encoded = append(encoded, '%', hex[c>>4], hex[c&0xf])
		case encoded != nil:
			encoded = append(encoded, c)
		}
	}
	if encoded == nil {
		return value
	}
	return string(encoded)
}
