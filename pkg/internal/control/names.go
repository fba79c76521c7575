package control

import (
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/spelling"
)

// FindApplication returns the application of a name. Its error suggests a similar name, so it is
// for those who may know them all.
func FindApplication(current *policy.Policy, name string) (*policy.Application, error) {
	if app := current.Application(name); app != nil {
		return app, nil
	}

	var names []string
	for _, app := range current.Applications() {
		names = append(names, app.Name)
	}

	if nearest, edits := spelling.Nearest(name, names); nearest != "" && edits <= 2 {
		return nil, NotFoundf("there is no application %q; did you mean %q?", name, nearest)
	}
	return nil, NotFoundf("there is no application %q", name)
}

// Matches reports whether a text holds what is searched for, ignoring case.
func Matches(text, search string) bool {
	return strings.Contains(caseless.Fold(text), caseless.Fold(search))
}
