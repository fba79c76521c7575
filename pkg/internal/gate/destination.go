package gate

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/policy"
)

var (
	// A proxy that withholds the header from Postern may still give it to the upstream.
	errNoDestination       = errors.New("a COPY or MOVE has no Destination")
	errRepeatedDestination = errors.New("the Destination is repeated")

	secondDestination = regexp.MustCompile(`(?i),\s*(/|https?://)`)
)

const maxCommas = 8

// destinationsOf returns where a COPY or MOVE may write, first as the request has it.
func destinationsOf(r *Request, overrides []string) ([]string, error) {
	if !policy.HasDestination(r.Method) && !slices.ContainsFunc(overrides, policy.HasDestination) {
		return nil, nil
	}

	values := r.Header["Destination"]
	switch {
	case len(values) == 0:
		return nil, errNoDestination
	case len(values) > 1, secondDestination.MatchString(values[0]):
		return nil, errRepeatedDestination
	case !r.JoinsHeaders:
		return values, nil
	case strings.Count(values[0], ",") > maxCommas:
		return nil, errRepeatedDestination
	}

	// A comma may be part of a name, or the end of the first of two headers.
	destinations := []string{values[0]}
	for at, c := range values[0] {
		if c == ',' {
			destinations = append(destinations, values[0][:at])
		}
	}
	return destinations, nil
}
