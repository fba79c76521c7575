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

	"github.com/postern/postern/pkg/client"
)

//go:embed pages.html
var pagesHTML string

var pages = template.Must(template.New("").Parse(pagesHTML))

// noItems is a prefix that no path has, for a page without a list.
const noItems = "none"

// sites are the sample applications: texts kept in memory by their path.
type sites struct {
	mutex  sync.Mutex
	texts  map[string]string
	nextID int
}

// A page is what the templates show.
type page struct {
	User, Groups, Path, Text string
	Scope                    string
	Items                    []item
	May                      map[string]bool // by privilege
}

type item struct{ Path, Text string }

func newSites(postern, calendarToken string) http.Handler {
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

	guard := func(application string) *client.Client {
		return client.New(client.Config{URL: postern, Application: application})
	}

	wiki := chi.NewRouter()
	wiki.Get("/wiki/*", func(w http.ResponseWriter, r *http.Request) { show(w, "wiki", s.page(r, "/wiki/")) })
	wiki.Put("/wiki/*", s.put)
	wiki.Delete("/wiki/*", s.remove)

	media := chi.NewRouter()
	media.Get("/", func(w http.ResponseWriter, r *http.Request) { show(w, "home", s.page(r, noItems)) })
	media.Get("/{term}/{course}/{section}/", func(w http.ResponseWriter, r *http.Request) {
		show(w, "media", s.page(r, r.URL.Path))
	})
	media.Get("/{term}/{course}/{section}/{file}", s.get)
	media.Put("/{term}/{course}/{section}/{file}", s.put)

	all := http.NewServeMux()
	all.Handle("/wiki/", guard("wiki").Guard(wiki))
	all.Handle("/calendar/", s.calendar(client.New(client.Config{URL: postern, Application: "calendar", Token: calendarToken})))
	all.Handle("/", guard("media").Guard(media))
	return all
}

// page returns the request's text, and those below a prefix.
func (s *sites) page(r *http.Request, prefix string) page {
	s.mutex.Lock()
	defer s.mutex.Unlock()

	p := page{
		User:   r.Header.Get("Remote-User"),
		Groups: r.Header.Get("Remote-Groups"),
		Path:   r.URL.Path,
		Text:   s.texts[r.URL.Path],
	}
	for _, path := range slices.Sorted(maps.Keys(s.texts)) {
		if strings.HasPrefix(path, prefix) {
			p.Items = append(p.Items, item{path, s.texts[path]})
		}
	}
	return p
}

func show(w http.ResponseWriter, name string, p page) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_ = pages.ExecuteTemplate(w, name, p)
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
