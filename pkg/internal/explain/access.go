package explain

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
)

// maxPermits bounds the permits that an Access lists.
const maxPermits = 1000

// Access is what a person has been given.
type Access struct {
	Permits      []policy.Permit `json:"permits"`
	Superadmin   bool            `json:"superadmin"`
	Applications []Application   `json:"applications"`
}

// An Application is one's name, and where it is.
type Application struct {
	Name  string   `json:"name"`
	Sites []string `json:"sites"`
}

// Access returns the actor's own permits, and the applications in which they have one or may open
// the front page.
func (s *Service) Access(ctx context.Context, actor control.Actor) (*Access, error) {
	if _, err := actor.AuthorizeFor(""); err != nil {
		return nil, err
	}

	current, err := s.DB.Load(ctx)
	if err != nil {
		return nil, err
	}

	now := time.Now()
	access := &Access{
		Permits:      current.PermitsOf(actor.Who, now, maxPermits),
		Superadmin:   actor.Superadmin,
		Applications: []Application{},
	}
	for _, app := range current.Applications() {
		if actor.Superadmin || current.HasPermitIn(app.Name, actor.Who, now) || opensFrontPage(current, app, actor.Who) {
			sites := append([]string{}, app.Sites...) // in JSON, none is [] and not null
			access.Applications = append(access.Applications, Application{Name: app.Name, Sites: sites})
		}
	}
	return access, nil
}

// opensFrontPage reports whether a person may open the root of any of an application's sites.
func opensFrontPage(current *policy.Policy, app *policy.Application, who *identity.Identity) bool {
	return slices.ContainsFunc(app.Sites, func(site string) bool {
		request, err := Question{URL: strings.Replace(site, "*", "any", 1)}.Request()
		if err != nil {
			return false
		}

		decision := current.Admit(request, func() *identity.Identity { return who }, nil)
		return decision.Outcome == policy.Allowed
	})
}
