package urlpath

import (
	"errors"
	"net/netip"
	"strings"
)

// The limits of DNS, in bytes.
const (
	maxLabel = 63
	maxName  = 253
)

var errNotAHost = errors.New("the host is neither a DNS name nor an IP address")

// Host lower-cases an authority and drops its port and one final dot. An IPv6
// literal keeps its brackets. Anything but a DNS name or IP literal is an error.
func Host(authority string) (string, error) {
	host := authority
	if i := strings.LastIndexByte(host, ':'); i >= 0 && !strings.HasSuffix(host, "]") {
		if !isPort(host[i+1:]) {
			return "", errNotAHost
		}
		host = host[:i]
	}

	if strings.HasPrefix(host, "[") && strings.HasSuffix(host, "]") {
		address, err := netip.ParseAddr(host[1 : len(host)-1])
		if err != nil || !address.Is6() || address.Zone() != "" {
			return "", errNotAHost
		}
		return "[" + address.String() + "]", nil
	}

	host = strings.TrimSuffix(host, ".")
	if !isDNSName(host) {
		return "", errNotAHost
	}
	return strings.ToLower(host), nil
}

// SplitURL cuts an absolute URL into its parts without interpreting them. The
// authority runs to the first "/", so a "?", "#" or "@" smuggled into it stays
// there for Host to refuse.
func SplitURL(url string) (scheme, authority, target string, ok bool) {
	scheme, rest, ok := strings.Cut(url, "://")
	if !ok || scheme == "" || strings.ContainsAny(scheme, "/?#") {
		return "", "", "", false
	}
	if i := strings.IndexByte(rest, '/'); i >= 0 {
		return scheme, rest[:i], rest[i:], true
	}
	return scheme, rest, "/", true
}

// isPort reports whether s is up to five digits. A URL may leave the port empty.
func isPort(s string) bool {
	for i := range len(s) {
		if s[i] < '0' || s[i] > '9' {
			return false
		}
	}
	return len(s) <= 5
}

// isDNSName reports whether name is labels with single dots between them.
func isDNSName(name string) bool {
	labelLength := 0
	for i := range len(name) {
		switch {
		case name[i] == '.' && labelLength > 0:
			labelLength = 0
		case isLabelByte(name[i]) && labelLength < maxLabel:
			labelLength++
		default:
			return false
		}
	}
	return labelLength > 0 && len(name) <= maxName
}

func isLabelByte(c byte) bool {
	isLetter := ('a' <= c && c <= 'z') || ('A' <= c && c <= 'Z')
	isDigit := '0' <= c && c <= '9'
	return isLetter || isDigit || c == '-' || c == '_'
}
