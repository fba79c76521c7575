package policy_test

import (
	"fmt"
	"testing"

	"github.com/postern/postern/pkg/internal/policy"
)

func unusable(i int) policy.Permit {
	return policy.Permit{Application: "app", Principal: fmt.Sprintf("attr:undeclared=%d", i), Privilege: "view"}
}

func TestOldDefectsAddNoWorkToAChange(t *testing.T) {
	const count = 2000

	var permits []policy.Permit
	for i := range count {
		permits = append(permits, unusable(i))
	}
	before := withPermits(compile(), permits...)

	allocations := testing.AllocsPerRun(1, func() {
		after := withPermits(before, policy.Permit{Principal: "user:bob", Privilege: "view"})
		if len(after.Defects()) != count || len(after.NewDefects(before)) != 0 {
			t.Error("the defects changed")
		}
	})
	if allocations > count/10 {
		t.Errorf("one permit took %v allocations", allocations)
	}
}

func TestDefectsFollowTheChangesThatTouchThem(t *testing.T) {
	one := withPermits(compile(), unusable(1))
	two := withPermits(one, unusable(2))
	if added := two.NewDefects(one); len(added) != 1 || added[0].Row != unusable(2) {
		t.Errorf("the new defects are %v", added)
	}

	editor := two.Edit()
	editor.SetPermit(unusable(1), false)
	editor.SetPermit(unusable(2), false)
	if left := editor.Done().Defects(); len(left) != 0 {
		t.Errorf("the defects %v outlive their rows", left)
	}
}
