package admin_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/policy"
)

func TestRevokingLeavesNoSpellingUnseen(t *testing.T) {
	b := admintest.NewServer(t)
	alice := b.Actor(t, "alice")
	permitTo := func(principal string) policy.Permit {
		return policy.Permit{Application: "media", Principal: principal, Privilege: "view", Scope: "exams"}
	}

	const decomposed = "group:cn=Pru\u0308fer A,dc=test"
	for _, principal := range []string{"group:cn=Prüfer A,dc=test", "group: CN=Prüfer A, dc=test", decomposed} {
		must(b.Admin.AddPermit(t.Context(), alice, permitTo(principal), plainly))
	}

	result := must(b.Admin.Revoke(t.Context(), alice, permitTo("group:cn=prüfer a,dc=test"), plainly))
	wantEqual(t, result.Removed, 2)
	if warnings := fmt.Sprint(result.Warnings); !strings.Contains(warnings, fmt.Sprintf("%+q remains", decomposed)) {
		t.Errorf("the warnings are %s", warnings)
	}

	wantEqual(t, must(b.Admin.Revoke(t.Context(), alice, permitTo(decomposed), plainly)).Removed, 1)
}

func TestRemovingAMemberWithSpacesAroundTheName(t *testing.T) {
	b := admintest.NewServer(t)
	alice := b.Actor(t, "alice")
	must(b.Admin.CreateGroup(t.Context(), alice, "choir", plainly))
	must(b.Admin.AddMember(t.Context(), alice, policy.Member{Group: "choir", User: " bob "}, plainly))

	result := must(b.Admin.RemoveMember(t.Context(), alice, policy.Member{Group: "choir", User: "Bob"}, plainly))
	wantEqual(t, result.Removed, 1)
}
