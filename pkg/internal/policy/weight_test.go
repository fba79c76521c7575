package policy

import (
	"strings"
	"testing"
)

func TestPermitsAreWeighedAsTheyComeAndGo(t *testing.T) {
	usual := Permit{Application: "app", Principal: "user:a", Role: "r", Scope: "1"}
	long := Permit{Application: "other", Principal: "user:a", Role: "r", Scope: strings.Repeat("x", 194)}
	ending := Permit{Application: "app", Principal: "user:a", Role: "r", Until: "2099-01-01"}
	endingToo := Permit{Application: "app", Principal: "user:b", Role: "r", Until: "2099-01-01"}

	p := New(Settings{})
	for i, step := range []struct {
		row     Permit
		present bool
		want    int
	}{
		{usual, true, 64}, {usual, true, 64}, {long, true, 264}, {long, false, 64}, {long, false, 64},
		{ending, true, 320}, {endingToo, true, 384}, {ending, true, 384}, {ending, false, 320}, {endingToo, false, 64},
	} {
		editor := p.Edit()
		editor.SetPermit(step.row, step.present)
		p = editor.Done()

		if p.PermitWeight() != step.want || p.HasPermit(step.row) != step.present {
			t.Errorf("step %d: the weight is %d, and the row is there: %t", i, p.PermitWeight(), p.HasPermit(step.row))
		}
	}
}
