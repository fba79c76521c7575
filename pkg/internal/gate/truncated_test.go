package gate

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/identity"
)

func TestAListThatIsCutSaysSo(t *testing.T) {
	attributes := identity.Attributes{"photo": {strings.Repeat("\xff", 5000)}, "odd": {"(truncated)", truncatedItem}}
	for i := range 500 {
		attributes["course"] = append(attributes["course"], fmt.Sprintf("course-%03d", i))
	}
	bob := identity.New(identity.Profile{User: "bob", Groups: []identity.Group{{Name: "staff"}}, Attributes: attributes})

	headers := NewHeaders([]string{"course", "photo", "odd"}, false)
	current := testPolicy()
	out := written(headers, current, "wiki", bob)

	courses := valueOf(out, "Remote-Attr-course")
	if !strings.HasPrefix(courses, "course-000,") || !strings.HasSuffix(courses, ",%28truncated%29") {
		t.Errorf("the courses are %q", courses)
	}
	for name, want := range map[string]string{
		"Remote-Attr-photo": "%28truncated%29",
		"Remote-Attr-odd":   "(truncated),%2528truncated%2529",
		"Remote-Groups":     "staff",
		HeaderTruncated:     "",
	} {
		if got := valueOf(out, name); got != want {
			t.Errorf("%s is %q", name, got)
		}
	}
	if size := sizeOf(out); size > identityBudget {
		t.Errorf("the headers take %d bytes", size)
	}

	unmarked := http.Header{"Remote-Attr-Course": {strings.TrimSuffix(courses, ","+truncatedItem)}}
	if headers.forged([]string{"Remote-Attr-Course"}, unmarked, current, current.Application("wiki"), bob) == "" {
		t.Error("a client may bring the list without its mark")
	}
}

func TestANameOrAddressThatIsLeftOutSaysSo(t *testing.T) {
	long := strings.Repeat("n", 5000)
	for _, profile := range []identity.Profile{{User: "bob", Name: long}, {User: "bob", Email: long}} {
		out := written(NewHeaders(nil, false), testPolicy(), "wiki", identity.New(profile))
		if out.Get(HeaderTruncated) != "true" {
			t.Errorf("got %v", out)
		}
	}
}

func TestBytesReadTheSameInAHeaderAndInJSON(t *testing.T) {
	value := []byte{' '}
	for c := range 256 {
		value = append(value, byte(c))
	}

	if got := (encoder{keepUTF8: true}).items([]string{string(value)}); got[0] != identity.Text(string(value)) {
		t.Errorf("got %q", got)
	}
}
