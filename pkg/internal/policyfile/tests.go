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

// String says who asks for what.
func (t Test) String() string {
	who := cmp.Or(t.User, "an anonymous visitor")
	if t.URL != "" {
		return who + ": " + t.Method + " " + t.URL
	}
	return who + ": " + t.Privilege + " on " + cmp.Or(t.Scope, "any scope") + " in " + t.Application
}

// isComplete reports whether the test expects something of either a URL or a privilege.
func (t Test) isComplete() bool {
	_, _, _, isURL := urlpath.SplitURL(t.URL)
	isOfURL := isURL && t.Application == "" && t.Privilege == "" && t.Scope == ""
	isOfPrivilege := t.URL == "" && t.Application != "" && t.Privilege != ""
	return t.Expect != "" && (isOfURL || isOfPrivilege)
}

func (f *File) readTests(list yamlfile.Node) {
	for _, entry := range list.List() {
		test := readTest(entry)
		f.recordLine(test, entry)
		f.Tests = append(f.Tests, test)
	}
}

func readTest(entry yamlfile.Node) Test {
	faultsBefore := entry.Faults()

	test := Test{Method: "GET"}
	entry.Read(yamlfile.Fields{
		"user":        func(n yamlfile.Node) { test.User = n.Text() },
		"method":      func(n yamlfile.Node) { test.Method = strings.ToUpper(n.Text()) },
		"url":         func(n yamlfile.Node) { test.URL = n.Text() },
		"from":        func(n yamlfile.Node) { test.From = readAddress(n) },
		"application": func(n yamlfile.Node) { test.Application = n.Text() },
		"privilege":   func(n yamlfile.Node) { test.Privilege = n.Text() },
		"scope":       func(n yamlfile.Node) { test.Scope = n.Text() },
		"at":          func(n yamlfile.Node) { test.At = readTime(n) },
		"expect":      func(n yamlfile.Node) { test.Expect = n.OneOf(policy.Allow, policy.Deny) },
	})

	if entry.Faults() == faultsBefore && !test.isComplete() {
		entry.Errorf("a test needs either a url such as https://host/path, or an application and a privilege; " +
			"and expect: allow or deny")
	}
	return test
}

func readAddress(n yamlfile.Node) string {
	address := n.Text()
	if _, ok := network.Address(address); !ok {
		n.Errorf("%q is not an IP address; write one like 192.0.2.7", address)
	}
	return address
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

// readPeople reads the profiles that tests use in place of the directory's.
func (f *File) readPeople(people yamlfile.Node) {
	f.People = map[string]identity.Profile{}
	names := nameSet{}
	for name, body := range people.Entries() {
		names.add(name)
		f.People[caseless.Fold(name.Text())] = readProfile(name.Text(), body)
	}
}

func readProfile(user string, body yamlfile.Node) identity.Profile {
	profile := identity.Profile{User: user, Attributes: map[string][]string{}}
	body.Read(yamlfile.Fields{
		"groups": func(n yamlfile.Node) {
			for _, group := range n.Texts() {
				profile.Groups = append(profile.Groups, directoryGroup(group))
			}
		},
		"attributes": func(n yamlfile.Node) {
			for attribute, values := range n.Entries() {
				profile.Attributes[attribute.Text()] = values.Texts()
			}
		},
	})
	return profile
}

// directoryGroup returns the group with a name, such as "staff", or a DN, such as "cn=staff,dc=org".
func directoryGroup(nameOrDN string) identity.Group {
	name := identity.RDNValue(nameOrDN, "cn")
	if name == "" {
		name = nameOrDN
	}
	return identity.Group{Name: name, DN: nameOrDN}
}
