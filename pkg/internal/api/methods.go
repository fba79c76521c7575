package api

import (
	"net/http"
	"slices"
	"strings"

	"github.com/go-chi/chi/v5"
)

// methods are all that any route takes.
var methods = []string{http.MethodDelete, http.MethodGet, http.MethodPost, http.MethodPut}

// methodNotAllowed answers 405 with the methods that the path takes.
func methodNotAllowed(router chi.Router) http.HandlerFunc {
	refuse := problemHandler(http.StatusMethodNotAllowed, "this route does not take that method")

	return func(w http.ResponseWriter, r *http.Request) {
		path := chi.RouteContext(r.Context()).RoutePath

		var allowed []string
		for _, method := range methods {
			if router.Match(chi.NewRouteContext(), method, path) {
				allowed = append(allowed, method)
			}
		}

		w.Header().Set("Allow", strings.Join(allowed, ", "))
		refuse(w, r)
	}
}

// PassOtherMethods is middleware for the router on which the API is mounted. That router would
// itself answer a method that it has never heard of, such as PROPFIND, with a bare 405.
func PassOtherMethods(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, Prefix+"/") && !slices.Contains(methods, r.Method) {
			chi.RouteContext(r.Context()).RouteMethod = http.MethodTrace // which it knows, and no route takes
		}
		next.ServeHTTP(w, r)
	})
}
