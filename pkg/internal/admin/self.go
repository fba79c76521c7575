package admin

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/session"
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

// SignIns lists where a person is signed in, the most recently used first.
func (s *Service) SignIns(ctx context.Context, actor control.Actor, user string) ([]session.Session, error) {
	user, err := actor.About(user)
	if err != nil {
		return nil, err
	}
	sessions, err := s.Sessions.List(ctx, user)
	slices.SortFunc(sessions, func(a, b session.Session) int { return b.LastSeen.Compare(a.LastSeen) })
	return sessions, err
}

// EndSignIn signs one of a person's browsers out.
func (s *Service) EndSignIn(ctx context.Context, actor control.Actor, user, id string) error {
	user, err := actor.About(user)
	if err != nil {
		return err
	}
	ended, err := s.Sessions.End(ctx, user, id)
	if err == nil && !ended {
		return control.NotFoundf("there is no such sign-in; it may have ended")
	}
	return err
}
