package policy

// A holderSearch finds the permits that satisfy some has: rows. It looks at each permit once, however
// many rows there are.
type holderSearch struct {
	judge      *judge
	rows       map[sought][]soughtRow
	privileges map[reference][]*privilege // the sought ones that a role or a privilege gives
	isSought   map[*privilege]bool
}

// sought is a privilege, and where a permit for it may lie.
type sought struct {
	privilege *privilege
	hash      scopeHash
	anywhere  bool
}

// A soughtRow is a has: row with its scope filled in.
type soughtRow struct {
	rule  *rule
	scope string
}

// holders returns the holders of the privilege of each has: row among some rows. It stops one past
// maxParties, which is enough to show that the list is truncated.
func (j *judge) holders(rules []*rule, reading []string) map[*rule][]Party {
	s := holderSearch{
		judge:      j,
		rows:       map[sought][]soughtRow{},
		privileges: map[reference][]*privilege{},
		isSought:   map[*privilege]bool{},
	}
	for _, r := range rules {
		if r.who.privilege != "" {
			s.seek(r, r.who.template.scope(nil, reading))
		}
	}

	if len(s.rows) == 0 {
		return nil
	}
	return s.run()
}

func (s *holderSearch) seek(r *rule, scope string) {
	wanted := s.judge.app.privileges[r.who.privilege]
	if !s.isSought[wanted] {
		s.isSought[wanted] = true
		for _, source := range appendMissing(nil, wanted.sources...) {
			s.privileges[source] = append(s.privileges[source], wanted)
		}
	}

	keys := []sought{{privilege: wanted, anywhere: true}}
	if scope != "" {
		keys = nil
		for _, hash := range ancestry(nil, scope) {
			keys = append(keys, sought{privilege: wanted, hash: hash})
		}
	}
	for _, key := range keys {
		s.rows[key] = append(s.rows[key], soughtRow{rule: r, scope: scope})
	}
}

func (s *holderSearch) run() map[*rule][]Party {
	app := s.judge.app
	parties := map[*rule][]Party{}
	count := 0

	for holder, grants := range app.grants.all() {
		if holder == nobody {
			continue
		}

		for i := range grants {
			for _, r := range s.satisfiedBy(&grants[i]) {
				if count > maxParties {
					return parties
				}

				permit := grants[i].row(app.name)
				parties[r] = append(parties[r], Party{Principal: permit.Principal, Rule: r.Rule, Permit: &permit})
				count++
			}
		}
	}
	return parties
}

// satisfiedBy lists the rows that hold for a permit's holder. As in covering, equal hashes only make a candidate.
func (s *holderSearch) satisfiedBy(g *grant) (rules []*rule) {
	for _, wanted := range s.privileges[g.terms.Value().gives] {
		if !wanted.givenBy(g, s.judge.now) {
			continue
		}

		for _, row := range s.rows[sought{privilege: wanted, anywhere: true}] {
			rules = append(rules, row.rule)
		}
		for _, row := range s.rows[sought{privilege: wanted, hash: g.hash}] {
			if wanted.match.covers(g.scope, row.scope) {
				rules = append(rules, row.rule)
			}
		}
	}
	return rules
}
