package demo

import (
	"net/http"

	"github.com/go-chi/chi/v5"

	"github.com/postern/postern/pkg/client"
)

// calendar shows how an application uses the Go client: Has for its buttons, Assert for its actions.
func (s *sites) calendar(postern *client.Client) http.Handler {
	needs := func(privilege string, action http.HandlerFunc) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			if postern.For(r).Assert(w, privilege, chi.URLParam(r, "id")) {
				action(w, r)
			}
		}
	}

	router := chi.NewRouter()
	router.Get("/calendar/", func(w http.ResponseWriter, r *http.Request) { show(w, "calendars", s.page(r, noItems)) })
	router.Get("/calendar/{id}/events", func(w http.ResponseWriter, r *http.Request) { s.showEvents(w, r, postern) })
	router.Post("/calendar/{id}/events", needs("add", s.add))
	router.Get("/calendar/{id}/events/{event}", s.get)
	router.Put("/calendar/{id}/events/{event}", needs("edit", s.put))
	router.Delete("/calendar/{id}/events/{event}", needs("delete", s.remove))
	return postern.Guard(router)
}

// showEvents shows one calendar, with the buttons that the person may use.
func (s *sites) showEvents(w http.ResponseWriter, r *http.Request, postern *client.Client) {
	p := s.page(r, r.URL.Path+"/")
	p.Scope = chi.URLParam(r, "id")
	p.May = map[string]bool{}

	for _, privilege := range []string{"add", "edit", "delete", "manage"} {
		has, err := postern.For(r).Has(privilege, p.Scope)
		if err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		p.May[privilege] = has
	}

	show(w, "calendar", p)
}
