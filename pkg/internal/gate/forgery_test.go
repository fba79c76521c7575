package gate

import (
	"net/http"
	"testing"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
)

func TestForgedHeaders(t *testing.T) {
	headers := NewHeaders([]string{"employeeNumber"}, false)
	bob := identity.New(identity.Profile{User: "bob", Attributes: map[string][]string{"employeeNumber": {"7"}}})
	for _, c := range []struct {
		name     string
		who      *identity.Identity
		brought  http.Header
		isForged bool
	}{
		{"what we would set", bob, http.Header{"Remote-User": {"bob"}, "Remote-Attr-Employeenumber": {"7"}}, false},
		{"what we would set for nobody", nil, http.Header{"Remote-User": {""}}, false},
		{"a header that is not ours", bob, http.Header{"Remote-Addr": {"x"}}, false},
		{"another name", bob, http.Header{"Remote-User": {"Bob"}}, true},
		{"a second value", bob, http.Header{"Remote-User": {"bob", "alice"}}, true},
		{"an attribute", bob, http.Header{"Remote-Attr-Employeenumber": {"8"}}, true},
		{"one that we would leave out", bob, http.Header{"Remote-Groups-Truncated": {"true"}}, true},
		{"a name for nobody", nil, http.Header{"Remote-User": {"bob"}}, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			forged := headers.forged(headers.inspect(c.brought).identity, c.brought, policy.New(policy.Settings{}), &policy.Application{}, c.who)
			if (forged != "") != c.isForged {
				t.Errorf("got %q", forged)
			}
		})
	}
}
