package demo

import (
	_ "embed"
	"html/template"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/go-chi/chi/v5"
)

//go:embed pages.html
var pagesHTML string

var pages = template.Must(template.New("").Parse(pagesHTML))

// sites is the test bed: texts kept in memory by their path.
type sites struct {
	mutex  sync.Mutex
	texts  map[string]string
	nextID int
}

// A page is what the templates show.
type page struct {
	User, Groups, Path, Text string
	Items                    []item
}

type item struct{ Path, Text string }

func newSites() http.Handler {
	s := &sites{nextID: 4, texts: map[string]string{
		"/wiki/":                          "Everyone who signs in may read this page.",
		"/wiki/staff/":                    "For the group staff, nested members included.",
		"/wiki/admin/":                    "For the group admins.",
		"/wiki/home/bob/":                 "Each person's home is theirs alone.",
		"/calendar/17/events/1":           "Monday: department meeting",
		"/calendar/17/events/2":           "Thursday: seminar",
		"/calendar/18/events/3":           "Friday: chess club",
		"/2026F/CISC181/010/week1.txt":    "Section 010, week 1: variables.",
		"/2026F/CISC181/011/week1.txt":    "Section 011, week 1: variables.",
		"/2026F/MATH241/020/syllabus.txt": "Limits, derivatives and integrals.",
	}}
	router := chi.NewRouter()
	router.Get("/", s.show("home", nil))
	router.Get("/wiki/*", s.show("wiki", func(*http.Request) string { return "/wiki/" }))
	router.Put("/wiki/*", s.put)
	router.Delete("/wiki/*", s.remove)

	events := func(r *http.Request) string { return "/calendar/" + chi.URLParam(r, "id") + "/events/" }
	router.Get("/calendar/", s.show("calendars", nil))
	router.Get("/calendar/{id}/events", s.show("calendar", events))
	router.Post("/calendar/{id}/events", s.add)
	router.Get("/calendar/{id}/events/{event}", s.get)
	router.Put("/calendar/{id}/events/{event}", s.put)
	router.Delete("/calendar/{id}/events/{event}", s.remove)

	router.Get("/{term}/{course}/{section}/", s.show("media", func(r *http.Request) string { return r.URL.Path }))
	router.Get("/{term}/{course}/{section}/{file}", s.get)
	router.Put("/{term}/{course}/{section}/{file}", s.put)
	return router
}

// show renders a page, with the texts below a prefix if one is given.
func (s *sites) show(name string, prefix func(*http.Request) string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		p := page{User: r.Header.Get("Remote-User"), Groups: r.Header.Get("Remote-Groups"), Path: r.URL.Path}
		s.mutex.Lock()
		p.Text = s.texts[p.Path]
		for _, path := range slices.Sorted(maps.Keys(s.texts)) {
			if prefix != nil && strings.HasPrefix(path, prefix(r)) {
				p.Items = append(p.Items, item{path, s.texts[path]})
			}
		}
		s.mutex.Unlock()
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_ = pages.ExecuteTemplate(w, name, p)
	}
}

func (s *sites) get(w http.ResponseWriter, r *http.Request) {
	s.mutex.Lock()
	text, found := s.texts[r.URL.Path]
	s.mutex.Unlock()
	if !found {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	_, _ = io.WriteString(w, text+"\n")
}

func (s *sites) add(w http.ResponseWriter, r *http.Request) {
	s.mutex.Lock()
	path := r.URL.Path + "/" + strconv.Itoa(s.nextID)
	s.nextID++
	s.mutex.Unlock()
	w.Header().Set("Location", path)
	s.write(w, r, path, http.StatusCreated)
}

func (s *sites) put(w http.ResponseWriter, r *http.Request) {
	s.write(w, r, r.URL.Path, http.StatusNoContent)
}

func (s *sites) write(w http.ResponseWriter, r *http.Request, path string, status int) {
	text, err := io.ReadAll(http.MaxBytesReader(w, r.Body, 64<<10))
	if err != nil {
		http.Error(w, "The demo keeps texts of up to 64 KiB.", http.StatusRequestEntityTooLarge)
		return
	}
	s.mutex.Lock()
	s.texts[path] = string(text)
	s.mutex.Unlock()
	w.WriteHeader(status)
}

func (s *sites) remove(w http.ResponseWriter, r *http.Request) {
	s.mutex.Lock()
	delete(s.texts, r.URL.Path)
	s.mutex.Unlock()
	w.WriteHeader(http.StatusNoContent)
}
