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

const usualLimit, maxLimit = 50, 1000

// parameters is what a call's path, query and headers say, validated.
type parameters struct {
	path      map[string]string
	values    url.Values
	selection store.Selection
	options   admin.Options
	all       bool
	filter    store.AuditFilter
}

// readQuery refuses a parameter that the route does not know, since a misspelt dry_run would not be one.
func (c *call) readQuery(known string) (err error) {
	c.path = map[string]string{}
	matched := chi.RouteContext(c.Context()).URLParams
	for i, name := range matched.Keys {
		if c.path[name], err = url.PathUnescape(matched.Values[i]); name != "*" && (err != nil || policy.ValidateText(c.path[name]) != nil) {
			return badRequest("the %s in the path is not one line of text", name)
		}
	}
	if c.values, err = url.ParseQuery(c.URL.RawQuery); err != nil {
		return badRequest("the query is malformed")
	}
	c.selection, c.options.Version = store.Selection{Search: c.values.Get("q"), Limit: usualLimit}, strings.Trim(c.Header.Get("If-Match"), `"`)
	for name, values := range c.values {
		if !slices.Contains(strings.Fields(known), name) || len(values) > 1 {
			return badRequest("the parameter %.50q is unknown or repeated; this route takes %q", name, strings.Fields(known))
		} else if policy.ValidateText(values[0]) != nil || !c.readParameter(name, values[0]) {
			return badRequest("the value of %s is not valid; see api/openapi.yaml", name)
		}
	}
	return nil
}

func (p *parameters) readParameter(name, value string) (valid bool) {
	var err error
	switch name {
	case "limit":
		p.selection.Limit, err = strconv.Atoi(value)
	case "offset":
		p.selection.Offset, err = strconv.Atoi(value)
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
	case "scope":
		p.selection.Within, err = [][]string{{value}}, policy.ValidateScope(value)
	case "replace_scope":
		err = policy.ValidateScope(value)
	}
	return err == nil && p.selection.Limit >= 1 && p.selection.Limit <= maxLimit && p.selection.Offset >= 0
}

// number returns a path parameter; zero if the route has none, and -1, which nothing has, if it is no id.
func (p *parameters) number(name string) int64 {
	text, present := p.path[name]
	if number, err := strconv.ParseInt(text, 10, 64); !present || err == nil && number > 0 {
		return number
	}
	return -1
}

// trimmed keeps the answer to a large write small.
func trimmed(o *admin.Result, err error) (any, error) {
	if err == nil {
		o.Changes, o.Warnings = o.Changes[:min(len(o.Changes), maxLimit)], o.Warnings[:min(len(o.Warnings), maxLimit)]
	}
	return o, err
}
