package admin

// How much of a large import is kept for its warnings. The directory cannot be asked about more
// names in lookUpTime, and nobody reads more gaps.
const (
	maxMentions = 20_000
	maxDoubtful = 2_000
)

// A mentionSampler mentions the first rows of an import, and of the rest those that may bring a
// warning. It has bounds, beyond which the edit says that it has left some out.
type mentionSampler struct {
	edit     *edit
	rows     int
	doubtful int
	isNamed  map[string]bool // by principal
}

func (e *edit) newSampler() *mentionSampler {
	return &mentionSampler{edit: e, isNamed: map[string]bool{}}
}

// offer mentions a row, unless it has no use or no room. Its principal may be looked up in the
// directory, and hasGaps says whether it may not do what it seems to.
func (s *mentionSampler) offer(principal string, row any, hasGaps func() bool) {
	s.rows++

	isDoubtful := s.doubtful <= maxDoubtful && hasGaps()
	if isDoubtful {
		s.doubtful++
	}
	if isDoubtful && s.doubtful > maxDoubtful {
		s.edit.warn("from this row on, no more mistakes in names and scopes were looked for; "+
			"correct the earlier ones, and check again", row)
	}

	isNew := !s.isNamed[principal]
	hasRoom := len(s.isNamed) < maxMentions
	switch {
	case s.doubtful > maxDoubtful, !isDoubtful && !hasRoom:
		s.edit.omitsNames = s.edit.omitsNames || isNew
	case isDoubtful, isNew, s.rows <= maxMentions:
		s.isNamed[principal] = true
		s.edit.mention(principal, row)
	}
}
