package policy_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
)

// compileFiles is compile with a second host, and another application's site beneath /apps.
func compileFiles(rules ...string) *policy.Policy {
	files := app
	files.Sites = []string{"h.test", "alias.test"}
	other := policy.Application{Name: "other", Sites: []string{"h.test/apps/other", "other.test"}}
	return withApplication(withApplication(compile(rules...), files), other)
}

// withWebDAV declares that app's upstream speaks WebDAV.
func withWebDAV(p *policy.Policy) *policy.Policy {
	files := *p.Application(app.Name)
	files.Upstream.WebDAV = true
	return withApplication(p, files)
}

// dav reads "METHOD path [destination]".
func dav(line, depth string) *policy.Request {
	fields := strings.Fields(line)
	request := get(fields[1], person("bob"))
	request.Method = fields[0]
	request.Destinations = fields[2:]
	request.Depth = depth
	return request
}

func TestRequestsThatActOnMoreThanTheirPath(t *testing.T) {
	rules := []string{
		"/** allow authenticated",
		"/home/{name}/** allow user:{name}",
		"/shared/hr/** allow user:alice",
		"/archive/** deny user:bob DELETE",
		"/inbox/** deny user:bob GET",
		"/reviews/{name}/** deny user:{name}",
		"/courses/{id}/** deny group:banned-{id}",
		"/keys/*.pem deny anyone",
	}
	for _, c := range []struct {
		name, line, depth string
		isWebDAV          bool
		want              policy.Outcome
	}{
		{name: "within one's own folder", line: "MOVE /home/bob/a /home/bob/b", want: policy.Allowed},
		{name: "to another host of the application", line: "COPY /a HTTPS://alias.test:8443/b", want: policy.Allowed},
		{name: "into another's folder", line: "COPY /a /home/alice/a", want: policy.Denied},
		{name: "by a second reading", line: "COPY /a /home;x/alice/a", want: policy.Denied},
		{name: "in other letters", line: "copy /SHARED /b", want: policy.Denied},
		{name: "to another application's host", line: "COPY /a https://other.test/a", want: policy.Refused},
		{name: "to another application, if the host is ignored", line: "COPY /a https://alias.test/apps/other/a", want: policy.Refused},
		{name: "to an unknown host", line: "COPY /a https://unknown.test/a", want: policy.Refused},
		{name: "to another scheme", line: "COPY /a file://h.test/a", want: policy.Refused},
		{name: "to a relative path", line: "COPY /a b", want: policy.Refused},
		{name: "from above a closed folder", line: "COPY /shared /b", want: policy.Denied},
		{name: "over a closed folder", line: "COPY /a /shared", want: policy.Denied},
		{name: "from beside it", line: "COPY /shared/open /b", want: policy.Allowed},
		{name: "from above everyone's folders", line: "COPY /home /b", want: policy.Denied},
		{name: "from above another application", line: "COPY /apps /b", want: policy.Refused},
		{name: "from above a denied ending", line: "COPY /keys /b", want: policy.Refused},
		{name: "from above a deny row that captures the person", line: "COPY /reviews /b", want: policy.Denied},
		{name: "from above one that cannot", line: "COPY /courses /b", want: policy.Allowed},
		{name: "MOVE deletes", line: "MOVE /archive/a /b", want: policy.Denied},
		{name: "COPY does not", line: "COPY /archive/a /b", want: policy.Allowed},
		{name: "but it reads", line: "COPY /inbox/a /b", want: policy.Denied},
		{name: "DELETE elsewhere is of one thing", line: "DELETE /shared", want: policy.Allowed},
		{name: "DELETE ignores Depth", line: "DELETE /shared", depth: "0", isWebDAV: true, want: policy.Denied},
		{name: "a deep LOCK", line: "LOCK /shared", isWebDAV: true, want: policy.Denied},
		{name: "a shallow LOCK", line: "LOCK /shared", depth: "0", isWebDAV: true, want: policy.Allowed},
		{name: "a listing", line: "PROPFIND /shared", depth: "1", isWebDAV: true, want: policy.Allowed},
		{name: "a deep listing", line: "PROPFIND /shared", depth: "infinity", isWebDAV: true, want: policy.Denied},
		{name: "two depths", line: "PROPFIND /shared", depth: "1,infinity", isWebDAV: true, want: policy.Denied},
	} {
		t.Run(c.name, func(t *testing.T) {
			p := compileFiles(rules...)
			if c.isWebDAV {
				p = withWebDAV(p)
			}
			wantOutcome(t, p.Decide(dav(c.line, c.depth), nil), c.want)
		})
	}
}

func TestATraceShowsThePathBeneathThatFails(t *testing.T) {
	p := withWebDAV(compileFiles("/** allow authenticated", "/a/*/hr allow nobody"))

	var trace policy.Trace
	p.Decide(dav("DELETE /a", ""), &trace)
	if len(trace.Readings) != 2 || trace.Readings[1].Path != "/a/*/hr" {
		t.Errorf("%+v", trace.Readings)
	}
}

func TestNoHookIsAskedAboutEveryName(t *testing.T) {
	for _, effect := range []string{policy.Allow, policy.Deny} {
		t.Run(effect, func(t *testing.T) {
			request := dav("DELETE /docs", "")
			request.Ask = func(_ *identity.Identity, call policy.HookCall) (bool, error) {
				t.Errorf("asked %q", call)
				return false, nil
			}

			p := withWebDAV(compileFiles("/** allow authenticated", "/docs/{id} "+effect+" hook:owner={id}"))
			wantOutcome(t, p.Decide(request, nil), policy.Denied)
		})
	}
}

// Deleting a folder must pass exactly if deleting each path in it would.
func TestExamplesBeneathAgreeWithEveryPath(t *testing.T) {
	random := rand.New(rand.NewPCG(10, 4))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	paths := []string{"/a"}
	for i := 0; strings.Count(paths[i], "/") < 4; i++ {
		for _, name := range []string{"a", "b", "bob", "x.c", "x"} {
			paths = append(paths, paths[i]+"/"+name)
		}
	}

	var passed, failed int
	for range 400 {
		rules := []string{pick("/** allow authenticated", "/a/** allow authenticated", "/a allow authenticated")}
		for range random.IntN(4) {
			path := "/" + pick("a", "*") + pick("", "/a", "/b", "/*", "/*.c", "/{n}") + pick("", "", "/b", "/*") + pick("", "/**")
			who := pick("authenticated", "authenticated", "user:alice", "user:bob")
			if strings.Contains(path, "{n}") {
				who = pick(who, "user:{n}")
			}
			rules = append(rules, fmt.Sprint(path, " ", pick("allow", "allow", "deny"), " ", who))
		}

		oneByOne := compileFiles(rules...)
		want := true
		for _, path := range paths {
			want = want && oneByOne.Decide(dav("DELETE "+path, ""), nil).Outcome == policy.Allowed
		}
		if want {
			passed++
		} else {
			failed++
		}

		if got := withWebDAV(oneByOne).Decide(dav("DELETE /a", ""), nil); (got.Outcome == policy.Allowed) != want {
			t.Errorf("%q: %v (%s)", rules, got.Outcome, got.Reason)
		}
	}

	if passed < 50 || failed < 50 {
		t.Errorf("the policies are too alike: %d passed, %d failed", passed, failed)
	}
}
