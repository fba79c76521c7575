package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/getkin/kin-openapi/routers/gorillamux"

	"github.com/postern/postern/integrations/testbed"
)

const apiPrefix = "/postern/api/v1"

var apiDescription = sync.OnceValues(func() (*openapi3.T, routers.Router) {
	loader := openapi3.NewLoader()
	description := must(loader.LoadFromFile(testbed.Root() + "/api/openapi.yaml"))
	if err := description.Validate(loader.Context); err != nil {
		panic(err)
	}

	openapi3filter.RegisterBodyDecoder("text/csv", openapi3filter.FileBodyDecoder)
	return description, must(gorillamux.NewRouter(description))
})

// api calls "METHOD /path", and validates whatever comes back against the OpenAPI file.
func (i *instance) api(line, body string, headers ...string) reply {
	i.t.Helper()
	method, path, _ := strings.Cut(line, " ")
	if !strings.Contains(strings.Join(headers, "\n"), "Host: ") {
		headers = append(headers, "Host: postern")
	}

	r := exchange(i.t, i.Address, nil, method+" "+apiPrefix+path, append(headers, withBody(body))...)
	if err := validateReply(httptest.NewRequest(method, apiPrefix+path, nil), r); err != nil {
		i.t.Errorf("%s: %d %.300s\ndoes not fit the OpenAPI file: %.500v", line, r.status, r.body, err)
	}
	return r
}

// admin calls the API as a superadmin.
func (i *instance) admin(line, body string, headers ...string) reply {
	i.t.Helper()
	return i.api(line, body, append(headers, as("alice"))...)
}

func validateReply(request *http.Request, r reply) error {
	_, router := apiDescription()
	route, parameters, err := router.FindRoute(request)
	if err != nil {
		return err
	}

	return openapi3filter.ValidateResponse(request.Context(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: &openapi3filter.RequestValidationInput{Request: request, Route: route, PathParams: parameters},
		Status:                 r.status,
		Header:                 r.header,
		Body:                   io.NopCloser(strings.NewReader(r.body)),
	})
}

// field returns a part of a JSON body as text: "items.0.id". Past the end of a list it is "absent".
func (r reply) field(path string) string {
	var value any
	_ = json.Unmarshal([]byte(r.body), &value)

	for name := range strings.SplitSeq(path, ".") {
		switch container := value.(type) {
		case []any:
			index, _ := strconv.Atoi(name)
			if index >= len(container) {
				return "absent"
			}
			value = container[index]
		case map[string]any:
			value = container[name]
		}
	}
	return fmt.Sprint(value)
}

// hasFields asserts parts of a JSON body, each given as a path for field and then its value.
func (r reply) hasFields(pathsAndValues ...string) {
	r.t.Helper()
	for pair := range slices.Chunk(pathsAndValues, 2) {
		if got := r.field(pair[0]); got != pair[1] {
			r.t.Errorf("%s is %s, want %s, in: %.700s", pair[0], got, pair[1], r.body)
		}
	}
}

// applicationToken returns the header with a new token, once the instance knows it.
func (d *deployment) applicationToken(postern *instance, application string) string {
	d.t.Helper()
	header := bearer(d.token("--application", application))
	testbed.Eventually(d.t, "the token is known", func() bool { return postern.api("GET /me", "", header).status == 200 })
	return header
}
