package e2e

import (
	"encoding/json"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// A variant is a route's valid request with one value replaced. It is no dry run.
type variant struct {
	apiRoute
	body     string
	isInPath bool
}

// send does not look for the route in the OpenAPI file, since the value may lead to none.
func (v variant) send(postern *instance, caller string) reply {
	line := v.method + " " + apiPrefix + v.target
	return exchange(postern.t, postern.Address, nil, line, "Host: postern", caller, v.ifMatch, withBody(v.body))
}

// fullBodies have the optional fields that routeBodies leave out.
var fullBodies = map[string]string{
	"createToken": `{"applications": ["media"], "label": "a", "kind": "personal"}`,
	"createRule": `{"path": "/y", "effect": "allow", "principal": "user:dana", "methods": "GET", "from": "10.0.0.0/8",
		"until": "2099-01-01"}`,
	"grant": `{"principal": "user:dana", "role": "student", "scope": "2026F/CISC181/012", "until": "2099-01-01"}`,
	"createApplication": `{"name": "new", "settings": {"sites": ["new.example.test/a"], "privileges": [{"name": "a"}],
		"allowed_origins": ["https://a.example.test"], "refusal": {"message": "a", "contact": "a"}}}`,
	"explain": `{"user": "bob", "url": "https://wiki.example.test/a", "method": "MOVE", "destination": "/b", "depth": "0"}`,
}

// variants puts a value in each place of the route's path, query and body in turn.
func (route apiRoute) variants(value string) []variant {
	base := variant{apiRoute: route, body: strings.ReplaceAll(routeBodies[route.OperationID], "USER", `, "user": "bob"`)}
	if full, ok := fullBodies[route.OperationID]; ok {
		base.body = full
	}
	base.target = strings.Replace(route.target, "dry_run=true", "dry_run=false", 1)

	return slices.Concat(base.inPath(value), base.inQuery(value), base.inBody(value))
}

func (v variant) inPath(value string) (all []variant) {
	path, query, _ := strings.Cut(v.target, "?")
	for i, part := range strings.Split(v.template, "/") {
		if !strings.HasPrefix(part, "{") {
			continue
		}

		parts := strings.Split(path, "/")
		parts[i] = url.PathEscape(value)

		changed := v
		changed.target = strings.Join(parts, "/") + "?" + query
		changed.isInPath = true
		all = append(all, changed)
	}
	return all
}

func (v variant) inQuery(value string) (all []variant) {
	path, query, _ := strings.Cut(v.target, "?")
	for _, parameter := range v.Parameters {
		if parameter.Value.In != "query" {
			continue
		}

		values := must(url.ParseQuery(query))
		values.Set(parameter.Value.Name, value)

		changed := v
		changed.target = path + "?" + values.Encode()
		all = append(all, changed)
	}
	return all
}

// inCells puts the value at the end of each cell in the last row of a CSV body.
func (v variant) inCells(value string) (all []variant) {
	header, row, _ := strings.Cut(v.body, "\n")
	for i := range strings.Count(row, ",") + 1 {
		cells := strings.Split(row, ",")
		cells[i] += value

		changed := v
		changed.body = header + "\n" + strings.Join(cells, ",")
		all = append(all, changed)
	}
	return all
}

// bodyText matches a text of a JSON body, with the colon that follows if it is a field's name.
var bodyText = regexp.MustCompile(`"([^"]*)"(:?)`)

// inBody puts the value in the place of each text, and at its end.
func (v variant) inBody(value string) (all []variant) {
	if v.OperationID == "import" {
		return v.inCells(value)
	}

	escaped := strings.Trim(string(must(json.Marshal(value))), `"`)
	for _, match := range bodyText.FindAllStringSubmatchIndex(v.body, -1) {
		start := match[2]
		end := match[3]
		if isName := match[5] > match[4]; isName {
			continue
		}

		for _, keep := range []int{start, end} {
			changed := v
			changed.body = v.body[:keep] + escaped + v.body[end:]
			all = append(all, changed)
		}
	}
	return all
}
