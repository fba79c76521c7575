package explain

import (
	"cmp"
	"net/url"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/network"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// A Question is a request as a person would describe it.
type Question struct {
	User   string `json:"user"` // empty for an anonymous visitor
	Method string `json:"method"`
	URL    string `json:"url"`
	From   string `json:"from"` // the client's address; may be empty
	// Destination and Depth are WebDAV's headers; they may be empty.
	Destination string `json:"destination"`
	Depth       string `json:"depth"`
}

// Request returns the question as a proxy would put it now.
func (q Question) Request() (*policy.Request, error) {
	host, target, err := hostAndTarget(q.URL)
	if err != nil {
		return nil, err
	}

	client, ok := network.Address(q.From)
	if !ok && q.From != "" {
		return nil, control.Invalidf("%q is not an IP address", q.From)
	}

	request := &policy.Request{
		Method: cmp.Or(q.Method, "GET"),
		Host:   host,
		Target: target,
		Client: client,
		Depth:  q.Depth,
		Time:   time.Now(),
	}
	if q.Destination != "" {
		if !policy.HasDestination(q.Method) {
			return nil, control.Invalidf("only COPY and MOVE have a destination; name one of them as the method")
		}
		request.Destinations = []string{q.Destination}
	}
	return request, nil
}

// hostAndTarget splits a URL as a person would type it, with or without its scheme.
func hostAndTarget(typed string) (host, target string, err error) {
	_, host, target, isAbsolute := urlpath.SplitURL(typed)
	if !isAbsolute {
		_, host, target, _ = urlpath.SplitURL("https://" + typed)
	}
	if host == "" {
		return "", "", control.Invalidf("%q names no host; write it like https://wiki.example.org/page", typed)
	}

	if name, query, found := strings.Cut(host, "?"); found { // a browser would send "/?query"
		return name, "/?" + url.QueryEscape(query), nil
	}
	return host, target, nil
}
