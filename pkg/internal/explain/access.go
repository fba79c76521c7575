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

// Access is what a person has been given.
type Access struct {
	Permits      []policy.Permit `json:"permits"`
	Superadmin   bool            `json:"superadmin"`
	Applications []Site          `json:"applications"`
}

// A Site is an application, and where it is.
type Site struct {
	Name  string   `json:"name"`
	Sites []string `json:"sites"`
}

// Access returns the actor's own permits, and the applications in which they have one or may open the front page.
func (s *Service) Access(ctx context.Context, actor control.Actor) (*Access, error) {
	if _, err := actor.About(""); err != nil {
		return nil, err
	}
	current, err := s.DB.Load(ctx)
	if err != nil {
		return nil, err
	}
	access := &Access{current.PermitsOf(actor.Who, time.Now(), 1000), actor.Superadmin, []Site{}}
	for _, app := range current.Applications() {
		opens := func(site string) bool {
			request, err := Question{URL: strings.Replace(site, "*", "any", 1)}.Request()
			return err == nil && current.Admit(request, func() *identity.Identity { return actor.Who }, nil).Outcome == policy.Allowed
		}
		if actor.Superadmin || slices.ContainsFunc(app.Sites, opens) ||
			slices.ContainsFunc(access.Permits, func(p policy.Permit) bool { return p.Application == app.Name }) {
			access.Applications = append(access.Applications, Site{app.Name, append([]string{}, app.Sites...)})
		}
	}
	return access, nil
}
