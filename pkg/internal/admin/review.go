package admin

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/policyfile"
	"github.com/postern/postern/pkg/internal/store"
)

const maxFaults = 20

func (p *Plan) warn(message string, items ...any) {
	p.Warnings = append(p.Warnings, p.file.At("warning: "+message, items...).Error())
}

// review refuses a file that brings problems, and warns of those it leaves.
func (p *Plan) review(before, after *policy.Policy) error {
	old := map[string]bool{}
	for _, problem := range before.Problems() {
		old[problem.String()] = true
	}
	var faults []error
	var unread []string
	for _, problem := range after.Problems() {
		if !slices.ContainsFunc(p.file.Applications, func(a policyfile.Application) bool { return a.Name == problem.Application }) {
			continue
		}
		switch places := placesOf(problem); {
		case errors.Is(problem.Err, policy.ErrNotConfigured): // the server's settings may differ from ours
			if text := problem.Err.Error(); problem.Closes {
				p.warn(problem.String()+", or the application will answer 503", places...)
			} else if !slices.Contains(unread, text) {
				unread = append(unread, text)
				p.warn(problem.String(), places...)
			}
		case old[problem.String()] && !p.file.Has(problem.Row):
			p.warn(problem.String(), places...)
		case len(faults) < maxFaults:
			faults = append(faults, p.file.At(problem.String(), places...))
		}
	}
	for _, app := range p.file.Applications {
		for _, warning := range after.Warnings(app.Name, before) {
			p.warn(warning.Message, warning.Rule, policyfile.Part{Application: app.Name})
		}
	}
	return errors.Join(faults...)
}

// placesOf lists where in a file a problem may stand, the most precise first.
func placesOf(problem policy.Problem) []any {
	precise := any(problem.Row)
	if site, ok := errors.AsType[*policy.SiteError](problem.Err); ok {
		precise = policyfile.Part{Application: problem.Application, Kind: policyfile.Site, Name: site.Site}
	} else if role, ok := errors.AsType[*policy.RoleError](problem.Err); ok {
		precise = policyfile.Part{Application: problem.Application, Kind: policyfile.Role, Name: role.Role}
	}
	return []any{precise, policyfile.Part{Application: problem.Application}}
}

// checkNames warns of people and groups that the directory does not know. It
// gives up soon, since it is a courtesy.
func (s *Service) checkNames(ctx context.Context, p *Plan) {
	if s.Directory == nil {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	seen := map[string]bool{}
	for _, name := range p.localGroups {
		seen[caseless.Fold("group:"+name)] = true
	}
	for principal, item := range p.file.Principals() {
		if seen[caseless.Fold(principal)] {
			continue
		}
		seen[caseless.Fold(principal)] = true
		doubt, err := s.doubtAbout(ctx, principal)
		if err != nil {
			p.warn(fmt.Sprintf("not all names were looked up in the directory: %v", err))
			return
		} else if doubt != "" {
			p.warn(doubt, item)
		}
	}
}

// doubtAbout says what is odd about the person or directory group that a principal names, if anything.
func (s *Service) doubtAbout(ctx context.Context, principal string) (string, error) {
	user, group := policy.Named(principal)
	if user != "" {
		account, err := s.Directory.Find(ctx, user)
		if refusal, ok := errors.AsType[*directory.Refusal](err); ok {
			return fmt.Sprintf("the directory does not know the user %q (%v); check the spelling", user, refusal), nil
		} else if err == nil && !caseless.Equal(account.User, user) {
			return fmt.Sprintf("rules know %q as %q; write that name", user, account.User), nil
		}
		return "", err
	}
	if group == "" {
		return "", nil
	}
	switch dns, err := s.Directory.GroupsNamed(ctx, group); {
	case err != nil:
		return "", err
	case len(dns) == 0:
		return fmt.Sprintf("there is no group %q, in the directory or locally; check the spelling", group), nil
	case len(dns) > 1:
		return fmt.Sprintf("%d directory groups are named %q, and each counts; write a full DN, such as group:%s", len(dns), group, dns[0]), nil
	}
	return "", nil
}

// GroupDoubts looks up the groups that the stored policy and the other
// principals name, as far as a few seconds allow, and says by principal which
// are unknown or ambiguous.
func (s *Service) GroupDoubts(ctx context.Context, others []string) (map[string]string, error) {
	var named, local []string
	if err := s.read(ctx, func(tx *store.Tx) (err error) {
		if local, err = tx.Groups(ctx); err == nil {
			named, err = tx.GroupPrincipals(ctx)
		}
		return err
	}); err != nil {
		named = nil // a missing database is another check's finding
	}
	doubts, deadline := map[string]string{}, time.Now().Add(5*time.Second)
	for _, principal := range slices.Concat(others, named) {
		_, group := policy.Named(principal)
		if group == "" || time.Now().After(deadline) || slices.ContainsFunc(local, func(name string) bool { return caseless.Equal(name, group) }) {
			continue
		}
		if doubt, err := s.doubtAbout(ctx, principal); err != nil {
			return doubts, err
		} else if doubt != "" {
			doubts[principal] = doubt
		}
	}
	return doubts, nil
}
