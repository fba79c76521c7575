package policyfile

import (
	"cmp"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/network"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/urlpath"
	"github.com/postern/postern/pkg/internal/yamlfile"
)

// A Test is a request or a privilege, and the answer that the file's author expects.
type Test struct {
	User                          string // empty for an anonymous visitor
	Method, URL, From             string
	Application, Privilege, Scope string
	At                            time.Time // zero for now
	Expect                        string    // policy.Allow or policy.Deny
}

func (t Test) String() string {
	who := cmp.Or(t.User, "an anonymous visitor")
	if t.URL != "" {
		return who + ": " + t.Method + " " + t.URL
	}
	return who + ": " + t.Privilege + " on " + cmp.Or(t.Scope, "any scope") + " in " + t.Application
}

func (f *File) readTests(tests yamlfile.Node) {
	for _, n := range tests.List() {
		test, faults := Test{Method: "GET"}, n.Faults()
		into := func(field *string) func(yamlfile.Node) { return func(n yamlfile.Node) { *field = n.Text() } }
		n.Read(yamlfile.Fields{
			"user": into(&test.User), "url": into(&test.URL),
			"application": into(&test.Application), "privilege": into(&test.Privilege), "scope": into(&test.Scope),
			"method": func(n yamlfile.Node) { test.Method = strings.ToUpper(n.Text()) },
			"expect": func(n yamlfile.Node) { test.Expect = n.OneOf(policy.Allow, policy.Deny) },
			"at":     func(n yamlfile.Node) { test.At = readTime(n) },
			"from": func(n yamlfile.Node) {
				test.From = n.Text()
				if _, ok := network.Address(test.From); !ok {
					n.Errorf("%q is not an IP address; write one like 192.0.2.7", test.From)
				}
			},
		})
		_, _, _, isURL := urlpath.SplitURL(test.URL)
		ofURL := isURL && test.Application+test.Privilege+test.Scope == ""
		ofPrivilege := test.URL == "" && test.Application != "" && test.Privilege != ""
		if n.Faults() == faults && (test.Expect == "" || !ofURL && !ofPrivilege) {
			n.Errorf("a test needs either a url such as https://host/path, or an application and a privilege; and expect: allow or deny")
		}
		f.note(test, n)
		f.Tests = append(f.Tests, test)
	}
}

func readTime(n yamlfile.Node) time.Time {
	for _, layout := range []string{time.DateOnly, time.RFC3339} {
		if moment, err := time.Parse(layout, n.Text()); err == nil {
			return moment.UTC()
		}
	}
	n.Errorf("write a date like 2031-01-31 or a time like 2031-01-31T17:00:00Z")
	return time.Time{}
}

// readPeople reads those whom tests need not look up. A group may be a name or a DN.
func (f *File) readPeople(people yamlfile.Node) {
	f.People = map[string]identity.Profile{}
	seen := map[string]bool{}
	for name, body := range people.Entries() {
		distinct(seen, name)
		profile := identity.Profile{User: name.Text(), Attributes: map[string][]string{}}
		body.Read(yamlfile.Fields{
			"groups": func(n yamlfile.Node) {
				for _, group := range n.Texts() {
					profile.Groups = append(profile.Groups, identity.Group{Name: cmp.Or(identity.RDNValue(group, "cn"), group), DN: group})
				}
			},
			"attributes": func(n yamlfile.Node) {
				for attribute, values := range n.Entries() {
					profile.Attributes[attribute.Text()] = values.Texts()
				}
			},
		})
		f.People[caseless.Fold(profile.User)] = profile
	}
}
