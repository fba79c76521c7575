package policy

import (
	"fmt"
	"maps"
	"strings"

	"github.com/postern/postern/pkg/internal/identity"
)

// minGrantBatch is the fewest changes to one holder's grants that are merged before Done.
const minGrantBatch = 4

// An Editor gathers changes to a policy. Adding a row that is there, or
// removing one that is not, changes nothing. A row that cannot be read is no
// error here: it becomes one of the new policy's Defects.
type Editor struct {
	next      Policy
	drafts    map[string]*draft               // by application
	members   map[string][]change[membership] // as in the Policy
	redefined bool                            // some settings have changed, so the sites need a new index
}

// A draft is a private copy of an application, with the changes that wait for Done.
type draft struct {
	*application
	ruleChanges  map[string]*patternChanges // by pattern key
	grantChanges map[string][]change[grant] // by the holder's key

	needsDiagnosis bool               // its settings or its unreadable rows have changed
	recounted      map[reference]bool // the names that the rows gained and lost use
}

type patternChanges struct {
	pattern     pattern
	allow, deny []change[*rule]
}

// Edit starts a new policy from p, which stays as it is.
func (p *Policy) Edit() *Editor {
	e := &Editor{next: *p, drafts: map[string]*draft{}, members: map[string][]change[membership]{}}
	e.next.edition = edition(editions.Add(1))
	e.next.applications = maps.Clone(p.applications)
	return e
}

// SetApplication gives an application these settings, or removes them. Its rows stay.
func (e *Editor) SetApplication(settings Application, present bool) {
	d := e.draft(settings.Name)
	if present {
		d.definition = define(settings)
	} else {
		d.definition = definition{}
	}
	d.needsDiagnosis = true
	e.redefined = true
}

// SetRule adds or removes a rule.
func (e *Editor) SetRule(row Rule, present bool) {
	d := e.draft(row.Application)
	row.Application = d.name // keep one copy in memory
	compiled, parsed, err := compileRule(row)
	if err != nil {
		d.setUnreadable(row, err, present)
		return
	}

	key := parsed.key()
	changes := d.ruleChanges[key]
	if changes == nil {
		changes = &patternChanges{pattern: parsed}
		d.ruleChanges[key] = changes
	}

	if row.Effect == Allow {
		changes.allow = append(changes.allow, change[*rule]{compiled, present})
	} else {
		changes.deny = append(changes.deny, change[*rule]{compiled, present})
	}
}

// SetPermit adds or removes a permit.
func (e *Editor) SetPermit(row Permit, present bool) {
	d := e.draft(row.Application)
	compiled, holder, err := compilePermit(row)
	if err != nil {
		d.setUnreadable(row, err, present)
		return
	}

	changes := d.grantChanges[holder]
	if len(changes) > 0 {
		compiled.principal = shareMemory(compiled.principal, changes[0].row.principal)
		holder = shareMemory(holder, compiled.principal)
	}
	d.grantChanges[holder] = append(changes, change[grant]{compiled, present})

	// Waiting changes take more memory than grants do, which would set the peak of a load. A merge
	// copies the holder's grants, so it waits until the changes are as many.
	if waiting := len(changes) + 1; waiting >= minGrantBatch && waiting >= len(d.grants.get(holder)) {
		d.applyGrantChanges(holder)
	}
}

// SetMember adds or removes a member of a local group.
func (e *Editor) SetMember(row Member, present bool) {
	compiled, user := compileMember(row)
	e.members[user] = append(e.members[user], change[membership]{compiled, present})
}

// Done returns the new policy. The Editor must not be used again.
func (e *Editor) Done() *Policy {
	p := e.next
	for user, changes := range e.members {
		merged := merge(p.members.get(user), changes, compareMemberships, func(membership, int) {})
		if len(merged) > 0 {
			p.members.put(p.edition, user, merged)
		} else {
			p.members.remove(p.edition, user)
		}
		p.membersEdition = p.edition
	}

	for name, d := range e.drafts {
		d.applyChanges()
		if p.touchesDefects(d) {
			p.diagnose(d.application)
		}
		if d.isEmpty() {
			delete(p.applications, name)
		}
	}

	if e.redefined {
		p.sites, p.contested = indexSites(p.applications)
		p.sitesUnknown = false
		for _, app := range p.applications {
			p.sitesUnknown = p.sitesUnknown || app.sitesUnknown()
		}
	}
	return &p
}

// draft returns the editor's own copy of an application, and makes it if need be.
func (e *Editor) draft(name string) *draft {
	if d := e.drafts[name]; d != nil {
		return d
	}

	app := application{name: name, references: map[reference]int{}, unreadable: map[fmt.Stringer]error{}}
	if old := e.next.applications[name]; old != nil {
		app = *old
		app.references = maps.Clone(old.references)
		app.unreadable = maps.Clone(old.unreadable)
	}
	app.edition = e.next.edition
	e.next.applications[name] = &app

	d := &draft{
		application:  &app,
		ruleChanges:  map[string]*patternChanges{},
		grantChanges: map[string][]change[grant]{},
		recounted:    map[reference]bool{},
	}
	e.drafts[name] = d
	return d
}

func (d *draft) setUnreadable(row fmt.Stringer, err error, present bool) {
	d.needsDiagnosis = true
	if present {
		d.unreadable[row] = err
	} else {
		delete(d.unreadable, row)
	}
}

// applyChanges merges the waiting changes into the application's rules and grants.
func (d *draft) applyChanges() {
	for _, changes := range d.ruleChanges {
		d.rules = d.rules.update(d.edition, changes.pattern, 0, func(set *ruleSet) {
			set.allow = merge(set.allow, changes.allow, compareRules, d.countRule)
			set.deny = merge(set.deny, changes.deny, compareRules, d.countRule)
		})
	}

	for holder := range d.grantChanges {
		d.applyGrantChanges(holder)
	}
}

// applyGrantChanges merges one holder's waiting changes into their grants.
func (d *draft) applyGrantChanges(holder string) {
	if !isUserKey(holder) {
		d.sharedGrantsEdition = d.edition
	}

	merged := merge(d.grants.get(holder), d.grantChanges[holder], compareGrants, func(g grant, delta int) {
		d.recount(g.terms.Value().gives, delta)
		d.recount(holderReference(holder, &g), delta)
		d.weigh(g, delta)
	})
	delete(d.grantChanges, holder) // a large load should not be held twice

	if len(merged) <= fewGrants { // an edit should not copy the text of a long list
		packText(merged, holder)
	}

	if len(merged) > 0 {
		d.grants.put(d.edition, holder, merged)
	} else {
		d.grants.remove(d.edition, holder)
	}
	d.noteLongestGrants(holder, merged)
}

// recount counts a name that a row uses, when the row is gained (+1) or lost (-1).
func (d *draft) recount(r reference, delta int) {
	if r.name != "" {
		d.recounted[r] = true
	}
	d.countReference(r, delta)
}

// countRule counts the names that a rule uses, when it is gained (+1) or lost (-1).
func (d *draft) countRule(r *rule, delta int) {
	d.recount(reference{privilegeName, r.who.privilege}, delta)
	d.recount(reference{attributeName, r.who.attribute()}, delta)
	d.recount(reference{hookName, r.who.hook}, delta)

	if key := r.who.key; strings.HasPrefix(key, identity.GroupPrefix) || strings.HasPrefix(key, identity.GroupDNPrefix) {
		before := d.ruleGroups.get(key)
		count := before + delta
		if before == 0 || count == 0 {
			d.ruleGroupsEdition = d.edition
		}

		if count > 0 {
			d.ruleGroups.put(d.edition, key, count)
		} else {
			d.ruleGroups.remove(d.edition, key)
		}
	}
}
