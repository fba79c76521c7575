package probe

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"

	"github.com/postern/postern/pkg/internal/urlpath"
)

// A site is where requests go.
type site struct {
	scheme    string
	authority string // for the Host header
	host      string // from urlpath.Host
	path      string // percent-encoded
	address   string // the only one that is connected to
}

var defaultPorts = map[string]string{"http": "80", "https": "443"}

// parseSite reads the URL to probe, and --connect. It drops the URL's query, which takes no part
// in a decision. Its errors do not quote the URL, which may hold a password.
func parseSite(text, connect string) (site, error) {
	if _, _, _, absolute := urlpath.SplitURL(text); !absolute {
		text = "https://" + text
	}

	parsed, err := url.Parse(text)
	if err != nil || defaultPorts[parsed.Scheme] == "" {
		return site{}, errors.New("the URL cannot be read; write it like https://wiki.example.org/")
	}
	if parsed.User != nil {
		return site{}, errors.New("a probe is anonymous; leave the name and password out of the URL")
	}

	host, err := urlpath.Host(parsed.Host)
	if err != nil {
		return site{}, fmt.Errorf("%w; write the URL like https://wiki.example.org/", err)
	}

	address, err := addressToDial(parsed, connect)
	if err != nil {
		return site{}, err
	}

	path := parsed.EscapedPath()
	if path == "" {
		path = "/"
	}

	return site{
		scheme:    parsed.Scheme,
		authority: strings.ToLower(parsed.Host),
		host:      host,
		path:      path,
		address:   address,
	}, nil
}

// addressToDial returns the HOST:PORT of --connect, or else that of the URL.
func addressToDial(siteURL *url.URL, connect string) (string, error) {
	if connect != "" {
		host, port, err := net.SplitHostPort(connect)
		if err != nil || host == "" || port == "" {
			return "", fmt.Errorf("--connect %q: write a host and a port, like 127.0.0.1:443", connect)
		}
		return connect, nil
	}

	port := siteURL.Port()
	if port == "" {
		port = defaultPorts[siteURL.Scheme]
	}
	return net.JoinHostPort(siteURL.Hostname(), port), nil
}

func (s site) origin() string { return s.scheme + "://" + s.authority }
