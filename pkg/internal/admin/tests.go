package admin

import (
	"cmp"
	"context"
	"errors"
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

// testPeople are the people in a file's tests, by case-folded name. Those who are unknown are absent.
type testPeople map[string]*identity.Identity

// testPeopleOf asks the directory only about those whom the file does not describe.
func (s *Service) testPeopleOf(ctx context.Context, file *policyfile.File) (testPeople, error) {
	people := testPeople{}
	for _, test := range file.Tests {
		name := caseless.Fold(test.User)
		if profile, described := file.People[name]; described {
			people[name] = identity.New(profile)
		} else if people[name] == nil && name != "" && s.Directory != nil {
			who, err := control.Person(ctx, s.Directory, test.User)
			if _, unknown := errors.AsType[*control.Error](err); err != nil && !unknown {
				return nil, err
			} else if err == nil {
				people[name] = who
			}
		}
	}
	return people, nil
}

// Test runs a file's tests on the policy as applying it would leave it. It needs no database.
func (s *Service) Test(ctx context.Context, actor control.Actor, file *policyfile.File) (results []TestResult, err error) {
	people, err := s.testPeopleOf(ctx, file)
	if err != nil {
		return nil, err
	}
	offline := *s
	offline.Directory = nil // no name needs looking up any more
	for _, profile := range file.People {
		offline.DB.Empty = offline.DB.Empty.WithAttributes(slices.Collect(maps.Keys(profile.Attributes)))
	}
	_, err = offline.preview(ctx, actor, file, func(after *policy.Policy) error {
		results = s.runTests(ctx, after, file, people)
		return nil
	})
	return results, err
}

func (s *Service) runTests(ctx context.Context, after *policy.Policy, file *policyfile.File, people testPeople) []TestResult {
	results := []TestResult{}
	for _, test := range file.Tests {
		result := TestResult{Place: file.Place(test), Test: test.String(), Result: Failed}
		who := people[caseless.Fold(test.User)]
		switch decision, err := s.judge(ctx, after, test, who); {
		case who == nil && test.User != "":
			result.Result, result.Detail = NotRun, "neither the file's people nor the directory has this user"
		case err != nil:
			result.Detail = err.Error()
		case decision.Outcome != policy.Unavailable && (decision.Outcome == policy.Allowed) == (test.Expect == policy.Allow):
			result.Result = Passed
		default:
			result.Detail = fmt.Sprintf("expected %s, but it is %s: %s", test.Expect, decision.Outcome, decision.Reason)
			if decision.Rule != nil {
				result.Detail += " (" + decision.Rule.String() + ")"
			}
		}
		results = append(results, result)
	}
	return results
}

func (s *Service) judge(ctx context.Context, after *policy.Policy, test policyfile.Test, who *identity.Identity) (policy.Decision, error) {
	now, ask := cmp.Or(test.At, time.Now()), s.Hooks.Asker(ctx)
	if test.URL == "" {
		q := policy.Query{Application: test.Application, Privilege: test.Privilege, Identity: who, Time: now, Ask: ask}
		if test.Scope != "" {
			q.Scope = &test.Scope
		}
		return after.Has(q), after.ValidateQuery(q)
	}
	request, err := explain.Question{Method: test.Method, URL: test.URL, From: test.From}.Request()
	if err != nil {
		return policy.Decision{}, err
	}
	request.Time, request.Ask = now, ask
	return after.Admit(request, func() *identity.Identity { return who }, nil), nil
}

// mustPass only warns of a test whose person is unknown, as of any unknown name.
func (e *edit) mustPass(results []TestResult) error {
	var failures []string
	for _, result := range results {
		switch result.Result {
		case Failed:
			failures = append(failures, result.String())
		case NotRun:
			e.Warnings = append(e.Warnings, result.Place+"warning: the test was not run: "+result.Test+": "+result.Detail)
		}
	}
	if failures != nil {
		return control.Invalidf("nothing was changed, because the file's tests fail:\n%s", strings.Join(failures, "\n"))
	}
	return nil
}
