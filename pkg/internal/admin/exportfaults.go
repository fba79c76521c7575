package admin

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/policyfile"
)

// mustBeApplicable refuses an export with rows that plain SQL may write and a file may not. Such a
// file would be refused when it is needed, or would mean something else: a rule whose list of
// methods names nothing closes its application, and would come back as a rule for all methods.
func mustBeApplicable(file *policyfile.File, stored *policy.Policy) error {
	var faults []string
	for _, defect := range storedDefects(stored) {
		faults = append(faults, defect.String())
	}
	faults = slices.Concat(faults, groupFaults(file.Groups), applicationFaults(file.Applications))

	if len(faults) == 0 {
		return nil
	}
	return control.Conflictf("nothing was exported, because no policy file can hold these rows; "+
		"correct them in the console or with SQL:\n%s", listFaults(faults))
}

// storedDefects returns the defects that lie with the rows, and not with Postern's settings.
func storedDefects(stored *policy.Policy) []policy.Defect {
	return slices.DeleteFunc(stored.Defects(), func(d policy.Defect) bool { return errors.Is(d.Err, policy.ErrNotConfigured) })
}

// listFaults gives each of the first faults a line, and counts the rest.
func listFaults(faults []string) string {
	if more := len(faults) - maxFaults; more > 0 {
		faults = append(faults[:maxFaults:maxFaults], fmt.Sprintf("and %d more", more))
	}
	return "  " + strings.Join(faults, "\n  ")
}

func groupFaults(groups []policyfile.Group) []string {
	var faults []string
	for _, group := range groups {
		if err := errors.Join(policy.ValidateGroup(group.Name), policyfile.ValidateKey(group.Name)); err != nil {
			faults = append(faults, fmt.Sprintf("local group %q: %v", group.Name, err))
		}

		for _, member := range group.Members {
			if err := member.Validate(); err != nil {
				faults = append(faults, fmt.Sprintf("local group %q, %v", group.Name, err))
			}
		}
	}
	return faults
}

func applicationFaults(applications []policyfile.Application) []string {
	var faults []string
	first := map[string]string{} // by the case-folded name

	for _, app := range applications {
		if err := app.Validate(); err != nil && app.Fault == nil { // a Fault is among the defects
			faults = append(faults, fmt.Sprintf("application %q: %v", app.Name, err))
		}

		if twin, isTaken := first[caseless.Fold(app.Name)]; isTaken {
			faults = append(faults, fmt.Sprintf("application %q: it differs from %q only in case; "+
				"give it another name with postern application rename", app.Name, twin))
		} else {
			first[caseless.Fold(app.Name)] = app.Name
		}

		for _, rule := range app.Rules {
			if rule.Validate() == nil && !utf8.ValidString(rule.Path) { // it works, but a file would change its bytes
				faults = append(faults, fmt.Sprintf("application %s, acl row %q: the path is not UTF-8; "+
					"write such a byte as an escape, like %%EB", app.Name, rule))
			}
		}
	}
	return faults
}
