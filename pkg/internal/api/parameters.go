package api

import (
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// The number of items in a list.
const (
	usualLimit       = 50
	usualSuggestions = 30
	maxLimit         = 1000
)

// parameters is what a call's path, query and headers say, validated.
type parameters struct {
	path      map[string]string
	values    url.Values
	selection store.Selection
	options   admin.Options
	all       bool
	filter    store.AuditFilter
}

// readPath unescapes and validates the path's parameters.
func (c *call) readPath() error {
	if !strings.Contains(c.route.pattern, "{") { // it may have come by Shortcut, past the router
		return nil
	}

	c.path = map[string]string{}
	matched := chi.RouteContext(c.Context()).URLParams
	for i, name := range matched.Keys {
		if name == "*" { // that of the router on which this one is mounted
			continue
		}

		value, err := url.PathUnescape(matched.Values[i])
		if err != nil || policy.ValidateText(value) != nil {
			return badRequest("the %s in the path is not one line of text", name)
		}
		c.path[name] = value
	}
	return nil
}

// readQuery reads the query's parameters, of which known has the names. It refuses any other, since
// a misspelt dry_run would not be one.
func (c *call) readQuery(known string) error {
	c.selection.Limit = usualLimit
	if c.URL.RawQuery == "" {
		return nil
	}

	query, err := url.ParseQuery(c.URL.RawQuery)
	if err != nil {
		return badRequest("the query is malformed")
	}
	c.values = query
	c.selection.Search = query.Get("q")

	for name, values := range query {
		names := strings.Fields(known)
		if !slices.Contains(names, name) || len(values) > 1 {
			return badRequest("the parameter %.50q is unknown or repeated; this route takes %q", name, names)
		}
		if policy.ValidateText(values[0]) != nil || !c.readParameter(name, values[0]) {
			return badRequest("the value of %s is not valid; see api/openapi.yaml", name)
		}
	}
	return nil
}

// readParameter parses one that is more than a text, and reports whether it is valid.
func (p *parameters) readParameter(name, value string) (valid bool) {
	var err error
	switch name {
	case "limit":
		p.selection.Limit, err = strconv.Atoi(value)
		return err == nil && p.selection.Limit >= 1 && p.selection.Limit <= maxLimit
	case "offset":
		p.selection.Offset, err = strconv.Atoi(value)
		return err == nil && p.selection.Offset >= 0
	case "before":
		p.filter.BeforeID, err = strconv.ParseInt(value, 10, 64)
	case "since":
		p.filter.Since, err = time.Parse(time.RFC3339, value)
	case "until":
		p.filter.Until, err = time.Parse(time.RFC3339, value)
	case "dry_run":
		p.options.DryRun, err = strconv.ParseBool(value)
	case "remove_pattern":
		p.options.RemovePattern, err = strconv.ParseBool(value)
	case "all":
		p.all, err = strconv.ParseBool(value)
	case "policy_only":
		p.selection.PolicyOnly, err = strconv.ParseBool(value)
	case "scope":
		p.selection.Within = [][]string{{value}}
		err = policy.ValidateScope(value)
	case "replace_scope":
		err = policy.ValidateScope(value)
	}
	return err == nil
}

// selectionUpTo returns the selection for a list that has a usual limit of its own. Zero is none.
func (p *parameters) selectionUpTo(usual int) store.Selection {
	selection := p.selection
	if !p.values.Has("limit") {
		selection.Limit = usual
	}
	return selection
}

// number returns a path parameter that is an id or a revision. If it is not a positive number, the
// result is -1, which nothing has: to Undo, zero would mean the last revision.
func (p *parameters) number(name string) int64 {
	number, err := strconv.ParseInt(p.path[name], 10, 64)
	if err != nil || number < 1 {
		return -1
	}
	return number
}
