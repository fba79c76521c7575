package admin

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/explain"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/policyfile"
)

// A TestResult is how one of a file's tests went.
type TestResult struct {
	Place  string `json:"place"`
	Test   string `json:"test"`
	Result string `json:"result"`
	Detail string `json:"detail,omitempty"`
}

// The results of a test.
const (
	Passed = "passed"
	Failed = "failed"
	NotRun = "not run"
)

func (r TestResult) String() string {
	return fmt.Sprintf("%s%s: %s: %s", r.Place, r.Result, r.Test, r.Detail)
}

// Test runs a file's tests on the policy as applying it would leave it. It needs no database.
func (s *Service) Test(ctx context.Context, actor control.Actor, file *policyfile.File) ([]TestResult, error) {
	runTests, err := s.prepareTests(ctx, file)
	if err != nil {
		return nil, err
	}

	offline := *s
	offline.Directory = nil // no name needs looking up any more
	offline.DB.Empty = offline.DB.Empty.WithAttributes(attributesOfPeople(file))

	var results []TestResult
	_, err = offline.preview(ctx, actor, file, func(after *policy.Policy) error {
		results = runTests(after)
		return nil
	})
	return results, err
}

// attributesOfPeople lists the attributes that a file's people have, each once.
func attributesOfPeople(file *policyfile.File) []string {
	names := map[string]bool{}
	for _, profile := range file.People {
		for name := range profile.Attributes {
			names[name] = true
		}
	}
	return slices.Collect(maps.Keys(names))
}

// A testRunner runs a file's tests on a policy.
type testRunner func(*policy.Policy) []TestResult

// prepareTests looks up the people in a file's tests, so that running them needs no directory.
func (s *Service) prepareTests(ctx context.Context, file *policyfile.File) (testRunner, error) {
	people, err := s.testPeople(ctx, file)
	if err != nil {
		return nil, err
	}

	return func(after *policy.Policy) []TestResult {
		results := []TestResult{}
		for _, test := range file.Tests {
			result, detail := s.runTest(ctx, after, test, people[caseless.Fold(test.User)])
			results = append(results, TestResult{Place: file.Place(test), Test: test.String(), Result: result, Detail: detail})
		}
		return results
	}, nil
}

// testPeople returns the people in a file's tests, by case-folded name. It asks the directory only
// about those whom the file does not describe, and leaves out those who are unknown.
func (s *Service) testPeople(ctx context.Context, file *policyfile.File) (map[string]*identity.Identity, error) {
	people := map[string]*identity.Identity{}
	for _, test := range file.Tests {
		name := caseless.Fold(test.User)
		if profile, described := file.People[name]; described {
			people[name] = identity.New(profile)
			continue
		}
		if name == "" || people[name] != nil || s.Directory == nil {
			continue
		}

		who, err := control.Person(ctx, s.Directory, test.User)
		if control.IsKind(err, control.NotFound) {
			continue
		}
		if err != nil {
			return nil, err
		}
		people[name] = who
	}
	return people, nil
}

func (s *Service) runTest(
	ctx context.Context, after *policy.Policy, test policyfile.Test, who *identity.Identity,
) (result, detail string) {
	if who == nil && test.User != "" {
		return NotRun, "neither the file's people nor the directory has this user"
	}

	decision, err := s.decide(ctx, after, test, who)
	if err != nil {
		return Failed, err.Error()
	}

	isAllowed := decision.Outcome == policy.Allowed
	expectsAllowed := test.Expect == policy.Allow
	if decision.Outcome != policy.Unavailable && isAllowed == expectsAllowed {
		return Passed, ""
	}

	detail = fmt.Sprintf("expected %s, but it is %s: %s", test.Expect, decision.Outcome, decision.Reason)
	if decision.Rule != nil {
		detail += " (" + decision.Rule.String() + ")"
	}
	return Failed, detail
}

// decide puts a test's request, or its question about a privilege, to the evaluator.
func (s *Service) decide(
	ctx context.Context, after *policy.Policy, test policyfile.Test, who *identity.Identity,
) (policy.Decision, error) {
	at := test.At
	if at.IsZero() {
		at = time.Now()
	}
	ask := s.Hooks.Asker(ctx)

	if test.URL == "" {
		q := policy.Query{Application: test.Application, Privilege: test.Privilege, Identity: who, Time: at, Ask: ask}
		if test.Scope != "" {
			q.Scope = &test.Scope
		}
		if err := after.ValidateQuery(q); err != nil {
			return policy.Decision{}, err
		}
		return after.Has(q), nil
	}

	request, err := explain.Question{Method: test.Method, URL: test.URL, From: test.From}.Request()
	if err != nil {
		return policy.Decision{}, err
	}
	request.Time = at
	request.Ask = ask
	return after.Admit(request, func() *identity.Identity { return who }, nil), nil
}

// mustPass refuses a file with a test that failed. One that was not run does not count.
func mustPass(results []TestResult) error {
	var failures []string
	for _, result := range results {
		if result.Result == Failed {
			failures = append(failures, result.String())
		}
	}

	if len(failures) > 0 {
		return control.Invalidf("nothing was changed, because the file's tests fail:\n%s", strings.Join(failures, "\n"))
	}
	return nil
}

// warnOfTestsNotRun warns of each test whose person is unknown, as of any unknown name.
func (e *edit) warnOfTestsNotRun(results []TestResult) {
	known := len(e.Warnings)
	for _, result := range results {
		if result.Result == NotRun {
			e.Warnings = append(e.Warnings, result.Place+"warning: the test was not run: "+result.Test+": "+result.Detail)
		}
	}
	e.summariseSince(known, "tests that were not run")
}
