package policy

const (
	// spareSteps is what a review may spend beyond the allowance of its rows: a second or two.
	spareSteps = 10_000_000
	// stepsPerRow is the allowance of each row that is reviewed.
	stepsPerRow = 500
)

// A budget keeps the work of a review in proportion to the rows. A step is about the work of testing one row.
//
// Some shapes leave no way but to try each pattern or row with each other one. A review then leaves
// out what it cannot afford, and says so. It counts steps and not time, so that its result is always the same.
type budget struct {
	granted int
	spent   int
	reserve int // kept for the patterns to come
	cuts    int // how often work was left out
}

func newBudget() *budget { return &budget{granted: spareSteps} }

// begin starts the work on some rows. They get their allowance and half of what is left, so that
// one costly pattern does not use up the share of the others.
func (b *budget) begin(rows int) {
	b.reserve = max(b.left(), 0) / 2
	b.granted += rows * stepsPerRow
}

// refill makes good what has been spent.
func (b *budget) refill() { b.granted = max(b.granted, b.spent+spareSteps) }

func (b *budget) spend(steps int) { b.spent += steps }

func (b *budget) left() int { return b.granted - b.spent }

// allowsMore reports whether the work may go on. If not, it notes that some is left out.
func (b *budget) allowsMore() bool {
	if b.left() > b.reserve {
		return true
	}

	b.cuts++
	return false
}
