package gate

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
)

func written(h *Headers, current *policy.Policy, application string, who *identity.Identity) http.Header {
	out := http.Header{}
	h.write(out, current, current.Application(application), who)
	return out
}

func sizeOf(header http.Header) int {
	size := 0
	for name, values := range header {
		size += len(name) + len(values[0]) + len(": \r\n")
	}
	return size
}

func TestEncoding(t *testing.T) {
	for _, c := range []struct {
		name, text string
		keepUTF8   bool
		want       string
	}{
		{"plain text", "Birch, Bob", false, "Birch, Bob"},
		{"a second header", "a\r\nRemote-User: b", false, "a%0D%0ARemote-User: b"},
		{"the escape itself", "100%", false, "100%25"},
		{"spaces that HTTP would trim", " a b ", false, "%20a b%20"},
		{"UTF-8", "Zoë", false, "Zo%C3%AB"},
		{"UTF-8 that is to be kept", "Zoë\x7f", true, "Zoë%7F"},
		{"Latin-1, which never is", "Zo\xeb", true, "Zo%EB"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := (encoder{keepUTF8: c.keepUTF8}).value(c.text); got != c.want {
				t.Errorf("got %q", got)
			}
		})
	}
}

func TestEveryHeaderIsSet(t *testing.T) {
	headers := NewHeaders([]string{"title"}, false)
	bob := identity.New(identity.Profile{
		User:       "bob",
		Name:       "Birch, Bob",
		Email:      "bob@example.test",
		Groups:     []identity.Group{{Name: "a,b"}, {Name: "staff"}, {Name: "staff"}},
		Attributes: map[string][]string{"title": {"Dr, hon.", "Prof"}},
	})
	bobs := map[string]string{
		"Remote-User":       "bob",
		"Remote-Name":       "Birch, Bob",
		"Remote-Email":      "bob@example.test",
		"Remote-Groups":     "a%2Cb,staff",
		"Remote-Attr-title": "Dr%2C hon.,Prof",
	}

	forBob := written(headers, testPolicy(), "wiki", bob)
	forNobody := written(headers, testPolicy(), "wiki", nil)
	for name, want := range bobs {
		if fmt.Sprintf("%q %q", forBob[name], forNobody[name]) != fmt.Sprintf(`[%q] [""]`, want) {
			t.Errorf("%s is %q for bob, and %q for nobody", name, forBob[name], forNobody[name])
		}
	}
	if len(forBob) != len(bobs) {
		t.Errorf("got %v", forBob)
	}
}

func TestANewLocalGroupShowsAtOnce(t *testing.T) {
	headers := NewHeaders(nil, false)
	bob := identity.New(identity.Profile{User: "bob", Groups: []identity.Group{{Name: "staff"}}})
	before := testPolicy()
	written(headers, before, "wiki", bob)

	editor := before.Edit()
	editor.SetMember(policy.Member{Group: "choir", User: "bob"}, true)
	if got := written(headers, editor.Done(), "wiki", bob).Get("Remote-Groups"); got != "choir,staff" {
		t.Errorf("got %q", got)
	}
}

func TestWhatDoesNotFitIsLeftOutWhole(t *testing.T) {
	profile := identity.Profile{User: "bob", Name: strings.Repeat("n", 5000), Email: "bob@example.test"}
	for i := range 500 {
		profile.Groups = append(profile.Groups, identity.Group{Name: fmt.Sprintf("course-%03d", i)})
	}
	bob := identity.New(profile)
	headers := NewHeaders(nil, false)

	editor := testPolicy().Edit()
	editor.SetRule(policy.Rule{Application: "wiki", Path: "/a", Effect: policy.Allow, Principal: "group:course-499"}, true)
	editor.SetRule(policy.Rule{Application: "git", Path: "/a", Effect: policy.Allow, Principal: "group:course-498"}, true)
	current := editor.Done()

	for application, first := range map[string]string{"wiki": "course-499", "git": "course-498"} {
		t.Run(application, func(t *testing.T) {
			out := written(headers, current, application, bob)
			groups := strings.Split(out.Get("Remote-Groups"), ",")

			if groups[0] != first || len(groups[len(groups)-1]) != len(first) || out.Get(HeaderTruncated) != "true" {
				t.Errorf("the groups are %q, truncated: %q", groups, out.Get(HeaderTruncated))
			}
			if out.Get("Remote-Name") != "" || out.Get("Remote-Email") != profile.Email {
				t.Errorf("the name is %.20q, and the address %q", out.Get("Remote-Name"), out.Get("Remote-Email"))
			}
			if size := sizeOf(out); size < 3000 || size > 3400 {
				t.Errorf("the headers take %d bytes", size)
			}
		})
	}
}
