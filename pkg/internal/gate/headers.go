package gate

import (
	"net/http"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
)

const (
	headerUser      = "Remote-User"
	headerGroups    = "Remote-Groups"
	headerName      = "Remote-Name"
	headerEmail     = "Remote-Email"
	attributePrefix = "Remote-Attr-"
	// HeaderTruncated says that a group, the name or the e-mail address was left out. It is the one
	// identity header that an answer may lack.
	HeaderTruncated = "Remote-Groups-Truncated"
)

// truncatedItem ends an attribute's list if values were left out. In the list itself, it passes
// every proxy that passes the list. No value looks like it, since the encoder leaves brackets alone.
const truncatedItem = "%28truncated%29"

// nginx fails at 4 KiB of headers, so an answer keeps within 3.5.
const (
	// identityBudget leaves room for the status line and the other headers.
	identityBudget = 3584 - 320
	// groupsReserve is the part of that which names and attributes must leave to the groups.
	groupsReserve = 1024
)

// Headers writes a person into an answer, and knows forgeries of that.
type Headers struct {
	// AllowForged leaves it to the proxy to overwrite the identity headers that a request brings.
	AllowForged bool

	attributes []string
	names      []string // user, groups, name, e-mail, then the attributes
	overhead   int      // the size of all those lines with empty values
	encoder    encoder
	anonymous  rendering
}

// NewHeaders returns the Headers for these directory attributes.
func NewHeaders(attributes []string, keepUTF8 bool) *Headers {
	h := &Headers{attributes: attributes, encoder: encoder{keepUTF8: keepUTF8}}

	h.names = []string{headerUser, headerGroups, headerName, headerEmail}
	for _, attribute := range attributes {
		h.names = append(h.names, attributePrefix+attribute)
	}

	for _, name := range h.names {
		h.overhead += len(name) + len(": \r\n")
	}
	h.anonymous.values = make([]string, len(h.names))
	return h
}

// truncatedValue is the value of HeaderTruncated. Answers share it, to save an allocation.
var truncatedValue = []string{"true"}

// A rendering is a person's header values. Answers share it, and none changes it.
type rendering struct {
	values []string // in the order of Headers.names

	// If not all groups fit, the choice among them is one application's, while it names the same groups.
	truncatedFor       string
	namedGroupsEdition uint64
}

func (r *rendering) isTruncated() bool { return r.truncatedFor != "" }

// suits reports whether rendering for an application would give the same, given the same local groups.
func (r *rendering) suits(current *policy.Policy, app *policy.Application) bool {
	if !r.isTruncated() {
		return true
	}
	return r.truncatedFor == app.Name && r.namedGroupsEdition == current.NamedGroupsEdition(app.Name)
}

// write sets every identity header, so that the proxy overwrites a forged one even for an anonymous visitor.
func (h *Headers) write(out http.Header, current *policy.Policy, app *policy.Application, who *identity.Identity) {
	r := h.renderingOf(current, app, who)

	for i, name := range h.names {
		out[name] = r.values[i : i+1 : i+1] // with no room to append to
	}
	if r.isTruncated() {
		out[HeaderTruncated] = truncatedValue
	}
}

func (h *Headers) renderingOf(current *policy.Policy, app *policy.Application, who *identity.Identity) *rendering {
	if who == nil {
		return &h.anonymous
	}

	kept := memoOf(current, who)
	for _, r := range kept.renderings {
		if r.suits(current, app) {
			return r
		}
	}

	fresh := h.render(current, app, who)
	who.Memo.Store(kept.with(fresh))
	return fresh
}

// render encodes a person within the budget. The user name always fits; then come
// the name, the e-mail address and the attributes, and the groups get what is left.
func (h *Headers) render(current *policy.Policy, app *policy.Application, who *identity.Identity) *rendering {
	user := h.encoder.value(who.User)
	room := budget(identityBudget - h.overhead - len(user) - groupsReserve)

	name := room.take(h.encoder.value(who.Name))
	email := room.take(h.encoder.value(who.Email))
	attributes := h.renderAttributes(who, &room)

	groups, hasAllGroups := h.renderGroups(current, app, who, room+groupsReserve)
	lacksName := name == "" && who.Name != ""
	lacksEmail := email == "" && who.Email != ""

	r := &rendering{values: append([]string{user, groups, name, email}, attributes...)}
	if !hasAllGroups || lacksName || lacksEmail {
		r.truncatedFor = app.Name
		r.namedGroupsEdition = current.NamedGroupsEdition(app.Name)
	}
	return r
}

// renderAttributes lists the values of each attribute. The lists that fit whole go first, so that
// a long one does not crowd them out. The others get what is left, and end in truncatedItem.
func (h *Headers) renderAttributes(who *identity.Identity, room *budget) []string {
	lists := make([]string, len(h.attributes))
	var tooLong []int
	for i, attribute := range h.attributes {
		if items := h.encoder.items(who.Attributes[attribute]); room.fits(items) {
			lists[i] = room.take(items...)
		} else {
			tooLong = append(tooLong, i)
		}
	}

	*room -= budget(len(tooLong) * len(","+truncatedItem)) // at worst from the groups' reserve
	for _, i := range tooLong {
		fitting := room.take(h.encoder.items(who.Attributes[h.attributes[i]])...)
		lists[i] = strings.TrimPrefix(fitting+","+truncatedItem, ",")
	}
	return lists
}

// renderGroups lists a person's groups. If not all fit, those that the application's policy names come first.
func (h *Headers) renderGroups(
	current *policy.Policy, app *policy.Application, who *identity.Identity, room budget,
) (list string, complete bool) {
	groups := withLocalGroups(current, who)

	var names []string
	for _, group := range groups {
		names = append(names, group.Name)
	}
	if all := h.encoder.items(slices.Compact(names)); room.fits(all) {
		return strings.Join(all, ","), true
	}

	var named, others []string
	for _, group := range groups {
		if current.NamesGroup(app.Name, group) {
			named = append(named, group.Name)
		} else {
			others = append(others, group.Name)
		}
	}

	preferred := slices.Compact(slices.Concat(named, others))
	return room.take(h.encoder.items(preferred)...), false
}

// withLocalGroups returns a person's directory groups and local groups together, by name.
func withLocalGroups(current *policy.Policy, who *identity.Identity) []identity.Group {
	local := current.LocalGroups(who)
	if len(local) == 0 {
		return who.Groups
	}

	groups := slices.Clone(who.Groups)
	for _, name := range local {
		groups = append(groups, identity.Group{Name: name})
	}
	slices.SortStableFunc(groups, func(a, b identity.Group) int { return strings.Compare(a.Name, b.Name) })
	return groups
}
