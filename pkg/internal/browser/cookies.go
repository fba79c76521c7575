package browser

import "strings"

// WithoutOwnCookies takes Postern's cookies out of a Cookie header. An
// application could replay them at another application on its host.
func WithoutOwnCookies(line string) (rest string, changed bool) {
	if !strings.Contains(line, sessionCookie) { // which every name of ours holds
		return line, false
	}

	var others strings.Builder
	for cookie := range strings.SplitSeq(line, ";") {
		cookie = strings.TrimSpace(cookie)
		name, _, _ := strings.Cut(cookie, "=")
		switch {
		case isOwnCookie(name):
			changed = true
		case others.Len() > 0 && cookie != "":
			others.WriteString("; " + cookie)
		default:
			others.WriteString(cookie)
		}
	}
	if !changed {
		return line, false
	}
	return others.String(), true
}

func isOwnCookie(name string) bool {
	name = strings.TrimPrefix(name, securePrefix)
	return name == sessionCookie || name == nonceCookie
}
