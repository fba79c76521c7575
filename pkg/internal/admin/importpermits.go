package admin

import (
	"context"
	"slices"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/csvfile"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

func (s *Service) importPermits(ctx context.Context, actor control.Actor, file Import, options Options) (*Result, error) {
	if err := s.MustManageSomething(ctx, actor); err != nil {
		return nil, err
	}
	if file.ReplaceScope != "" {
		if err := policy.ValidateScope(file.ReplaceScope); err != nil {
			return nil, control.AsInvalid(err)
		}
	}

	file.Source.MaxRows = s.Limits.permitRows(file.ReplaceScope)
	parsed, err := csvfile.Permits(file.Source, file.Application, file.ReplaceScope)
	if err != nil {
		return nil, file.refusal(err)
	}

	return s.change(ctx, actor, options, compileWithoutPermits, func(e *edit) error {
		e.listLimit = e.limits.Listed

		p := &permitImport{
			edit:       e,
			actor:      actor,
			scope:      file.ReplaceScope,
			empty:      s.DB.Empty,
			hasPermits: s.DB.Follower != nil,
			managers:   map[string]*manager{},
		}
		return p.plan(file.Source.Name, parsed)
	})
}

// A permitImport is the edit that imports a file of permits.
//
// It leaves the edit's copy of the policy alone, which would double what a large file takes. Whether a
// permit can be used depends only on its application's settings, so it tries the rows a batch at a time.
type permitImport struct {
	*edit
	actor      control.Actor
	scope      string         // to replace; may be empty
	empty      *policy.Policy // the settings' part of a policy
	hasPermits bool           // the policy before the edit has the stored ones

	managers map[string]*manager // by application
	rows     *fileRows[policy.Permit]
}

func (p *permitImport) plan(fileName string, parsed csvfile.Result[policy.Permit]) (err error) {
	// A scope is replaced in one application: the first row's. A file without rows does not parse.
	application := parsed.Rows[0].Value.Application
	region := p.before.Region(application, p.scope)
	sampler := p.newSampler()

	validate := func(permit *policy.Permit) error { return p.validate(*permit, application, region) }
	p.rows, err = acceptRows(p.edit, fileName, parsed, validate, func(permit policy.Permit) {
		sampler.offer(permit.Principal, permit, func() bool { return len(permit.Gaps()) > 0 })
	})
	if err != nil {
		return err
	}

	freed := 0
	if p.scope == "" {
		err = p.markStored()
	} else {
		freed, err = p.removeSurplus(p.managers[application])
	}
	if err != nil {
		return err
	}

	if err := p.tryMissing(freed); err != nil {
		return err
	}
	p.rows.insert(p.edit, store.Permits)
	return nil
}

// validate refuses a row that the actor may not grant, or that is outside the application's region to be replaced.
func (p *permitImport) validate(permit policy.Permit, application string, region *policy.Region) error {
	if p.managers[permit.Application] == nil {
		m, err := managerOf(p.before, p.actor, permit.Application)
		if err != nil {
			return err
		}
		p.managers[permit.Application] = m
	}

	if p.scope != "" && (permit.Application != application || !region.HasPermit(permit)) {
		return control.Invalidf("the row is not on the scope %s of %s, which the file is to replace", p.scope, application)
	}
	return p.managers[permit.Application].mayGrant(permit)
}

// markStored finds the rows that are there already. For many, a server asks its policy, or each roster
// would have the database read all of the application's permits.
func (p *permitImport) markStored() error {
	if !p.hasPermits || len(p.rows.all) <= fewRows {
		return p.rows.lookUp(p.edit, store.Permits)
	}

	for permit := range p.rows.missing() {
		if p.before.HasPermit(permit) {
			p.rows.markStored(permit)
		}
	}
	return nil
}

// removeSurplus removes the permits on the scope and below it that the file lacks, if the manager may
// revoke them all. It returns their weight.
func (p *permitImport) removeSurplus(m *manager) (weight int, err error) {
	if !m.manages(p.scope) {
		return 0, control.Forbiddenf("you do not manage all of the scope %s", p.scope)
	}

	removeBatch := func(batch []store.Stored[policy.Permit]) error {
		for _, old := range batch {
			if err := m.mayRevoke(old.Row); err != nil {
				return err
			}
			weight += old.Row.Weight()
		}

		erase(p.edit, store.Permits, batch)
		return nil
	}

	err = visitDoomed(p.edit, store.Permits, m.app.Name, p.within(m.app.Name, p.scope), p.rows.markStored, removeBatch)
	return weight, err
}

// tryMissing refuses the rows to be added if one brings a defect, or if there is no room for them
// once some weight is freed.
func (p *permitImport) tryMissing(freed int) error {
	growth := -freed
	for batch := range p.rows.batches() {
		for _, permit := range batch {
			p.noteSize(permit)
		}

		trial := p.alone(batch)
		ofRows := slices.DeleteFunc(trial.Defects(), func(defect policy.Defect) bool { return defect.Row == nil })
		if err := p.mustBeTolerable(ofRows); err != nil {
			return err
		}

		growth += trial.PermitWeight()
		if err := p.mustFit(growth); err != nil {
			return err
		}
	}
	return nil
}

// alone returns a policy with nothing but some permits and the settings of their applications.
func (p *permitImport) alone(permits []policy.Permit) *policy.Policy {
	editor := p.empty.Edit()
	isSet := map[string]bool{}

	for _, permit := range permits {
		if !isSet[permit.Application] {
			isSet[permit.Application] = true
			editor.SetApplication(*p.before.Application(permit.Application), true)
		}
		editor.SetPermit(permit, true)
	}
	return editor.Done()
}
