package policy

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestOneLargeEditAgreesWithManySmallOnes(t *testing.T) {
	const holder = "user:bob"
	random := rand.New(rand.NewPCG(1, 2))

	for scopes := 1; scopes < 4*fewGrants; scopes += 7 {
		setup := (&Policy{applications: map[string]*application{}}).Edit()
		setup.SetApplication(Application{Name: "media", Roles: map[string][]string{"student": nil}}, true)

		stepwise := setup.Done()
		atOnce := stepwise.Edit()
		wanted := map[Permit]bool{}

		for range 200 {
			row := Permit{Application: "media", Principal: holder, Role: "student", Scope: fmt.Sprint("c", random.IntN(scopes))}
			present := random.IntN(3) > 0
			wanted[row] = present
			atOnce.SetPermit(row, present)

			step := stepwise.Edit()
			step.SetPermit(row, present)
			stepwise = step.Done()
		}

		batched := atOnce.Done()
		for row, present := range wanted {
			if batched.HasPermit(row) != present {
				t.Errorf("%d scopes: HasPermit(%v) is not %v", scopes, row, present)
			}
		}

		if !slices.Equal(batched.applications["media"].grants.get(holder), stepwise.applications["media"].grants.get(holder)) {
			t.Errorf("%d scopes: the grants differ", scopes)
		}
		if batched.PermitWeight() != stepwise.PermitWeight() {
			t.Errorf("%d scopes: the weight is %d, want %d", scopes, batched.PermitWeight(), stepwise.PermitWeight())
		}
	}
}
