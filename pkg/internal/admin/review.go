package admin

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/policyfile"
)

// mustBeTolerable refuses an edit for the defects that it brings. One that lies with the settings is
// only warned of, as the server's may differ from a command's.
func (e *edit) mustBeTolerable(defects []policy.Defect) error {
	var faults []string
	for _, defect := range defects {
		if !errors.Is(defect.Err, policy.ErrNotConfigured) {
			if len(faults) < maxFaults {
				faults = append(faults, e.placed(defect.String(), placesOf(defect)...))
			}
			continue
		}

		if err := e.countUnusable(); err != nil {
			return err
		}
		e.warnOfMissingSetting(defect)
	}

	if len(faults) > 0 {
		return control.Invalidf("%s", strings.Join(faults, "\n"))
	}
	return nil
}

func (e *edit) warnOfMissingSetting(defect policy.Defect) {
	switch {
	case defect.Closes:
		e.warn(defect.String()+", or the application will answer 503", placesOf(defect)...)
	case !e.warnedOf[defect.Err.Error()]:
		e.warnedOf[defect.Err.Error()] = true
		e.warn(defect.String(), placesOf(defect)...)
	}
}

// placesOf lists where in a file a defect may stand, the most precise first.
func placesOf(defect policy.Defect) []any {
	app := policyfile.Part{Application: defect.Application}
	if site, ok := errors.AsType[*policy.SiteError](defect.Err); ok {
		return []any{policyfile.Part{Application: defect.Application, Kind: policyfile.Site, Name: site.Site}, app}
	}
	if role, ok := errors.AsType[*policy.RoleError](defect.Err); ok {
		return []any{policyfile.Part{Application: defect.Application, Kind: policyfile.Role, Name: role.Role}, app}
	}
	return []any{defect.Row, app}
}

// lint gives the warnings that an edit brings. An application in a policy file gets its old ones too.
func (e *edit) lint(after *policy.Policy) {
	var warnings []policy.Warning
	for _, name := range slices.Sorted(maps.Keys(e.rulePaths)) {
		if after.Application(name) == nil {
			continue
		}

		if e.isInFile(name) {
			warnings = append(warnings, after.Warnings(name, e.before)...)
		} else {
			warnings = append(warnings, after.NewWarnings(name, e.before)...)
		}
	}

	for _, warning := range summariseLint(warnings) {
		e.warn(warning.Message, warning.Rule, policyfile.Part{Application: warning.Rule.Application})
	}
}

// isInFile reports whether the edit is of a policy file that describes an application.
func (e *edit) isInFile(application string) bool {
	paths, found := e.rulePaths[application]
	return found && paths == nil
}
