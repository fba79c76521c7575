package e2e

import (
	"net/http"
	"net/url"
	"strings"
)

// A visitor stands in for a browser. It keeps cookies, and talks straight to an instance.
type visitor struct {
	postern *instance
	cookies map[string]map[string]string // by host and name
}

func (i *instance) visitor() *visitor { return &visitor{i, map[string]map[string]string{}} }

// cookie returns the header for a host, which also has a cookie that is not Postern's.
func (v *visitor) cookie(host string) string {
	line := "Cookie: other=1"
	for name, value := range v.cookies[host] {
		line += "; " + name + "=" + value
	}
	return line
}

func (v *visitor) send(method, address, body string, headers ...string) reply {
	v.postern.t.Helper()
	host, target, _ := strings.Cut(strings.TrimPrefix(address, "https://"), "/")
	headers = append(headers, "Host: "+host, v.cookie(host), "X-Forwarded-Proto: https", withBody(body))

	r := exchange(v.postern.t, v.postern.Address, nil, method+" /"+target, headers...)
	for _, line := range r.header["Set-Cookie"] {
		v.keep(host, line)
	}
	return r
}

// keep stores a cookie, which must be safe.
func (v *visitor) keep(host, line string) {
	v.postern.t.Helper()
	cookie, err := http.ParseSetCookie(line)
	if err != nil || !isSafe(cookie) {
		v.postern.t.Fatalf("an unsafe cookie: %s", line)
	}

	if v.cookies[host] == nil {
		v.cookies[host] = map[string]string{}
	}
	v.cookies[host][cookie.Name] = cookie.Value
}

func isSafe(cookie *http.Cookie) bool {
	forOneHost := cookie.Domain == "" && strings.HasPrefix(cookie.Name, "__Host-")
	return forOneHost && cookie.Secure && cookie.HttpOnly && cookie.SameSite == http.SameSiteLaxMode
}

// follow goes through Postern's redirects until a URL holds a text, or leaves its pages.
func (v *visitor) follow(r reply, until string) string {
	v.postern.t.Helper()
	location := r.header.Get("Location")
	for strings.Contains(location, "/postern/") && !strings.Contains(location, until) {
		location = v.send("GET", location, "").is(http.StatusSeeOther).header.Get("Location")
	}
	return location
}

// followToEnd goes through all of Postern's redirects, and returns the URL that they lead to.
func (v *visitor) followToEnd(r reply) string {
	v.postern.t.Helper()
	return v.follow(r, "nowhere")
}

// submit posts the sign-in form with a user's right password.
func (v *visitor) submit(user, destination string, headers ...string) reply {
	return v.send("POST", signInPagePrefix+url.QueryEscape(destination), "username="+user+"&password="+user+"-pw",
		append(headers, "Content-Type: application/x-www-form-urlencoded")...)
}

func (v *visitor) signIn(user, host string) *visitor {
	v.followToEnd(v.submit(user, "https://"+host+"/"))
	return v
}
