package policy

import "slices"

// UsualPermitWeight is what a permit weighs, unless its principal and scope have more bytes than that.
// A weight stands for the memory that an instance needs, which is about three times as many bytes.
const UsualPermitWeight = 64

// endWeight is added for each different pair of an until and a role or privilege. Permits that agree
// in those share them.
const endWeight = 3 * UsualPermitWeight

// Weight returns what a permit weighs without its until, which others may share.
func (p Permit) Weight() int { return max(UsualPermitWeight, len(p.Principal)+len(p.Scope)) }

// PermitWeight returns the weight of all applications' permits.
func (p *Policy) PermitWeight() int {
	total := 0
	for _, app := range p.applications {
		total += app.permitWeight
	}
	return total
}

// weigh keeps the weight of the permits when one is gained (+1) or lost (-1).
func (d *draft) weigh(g grant, delta int) {
	d.permitWeight += delta * Permit{Principal: g.principal, Scope: g.scope}.Weight()

	t := g.terms.Value()
	if t.until == "" {
		return
	}

	key := t.until + "\x00" + t.role + "\x00" + t.privilege
	count := d.ends.get(key) + delta
	if count == 0 {
		d.ends.remove(d.edition, key)
		d.permitWeight -= endWeight
		return
	}

	d.ends.put(d.edition, key, count)
	if count == delta {
		d.permitWeight += endWeight
	}
}

// HasPermit reports whether the policy has exactly this row, and can read it.
func (p *Policy) HasPermit(row Permit) bool {
	app := p.applications[row.Application]
	compiled, holder, err := compilePermit(row)
	if app == nil || err != nil {
		return false
	}

	_, found := slices.BinarySearchFunc(app.grants.get(holder), compiled, compareGrants)
	return found
}
