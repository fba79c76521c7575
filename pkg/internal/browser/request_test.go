package browser

import (
	"testing"
)

func TestIsBrowser(t *testing.T) {
	for _, c := range []struct {
		name, header string
		want         bool
	}{
		{"over TLS", "Sec-Fetch-Site: same-origin", true},
		{"over plain HTTP", firefox, true},
		{"git", "User-Agent: git/2.39.5|Accept-Language: en", false},
		{"Node", "User-Agent: node|Sec-Fetch-Mode: cors|Accept-Language: *", false},
		{"PowerShell", "User-Agent: Mozilla/5.0 (Windows NT; Windows NT 10.0; en-US) WindowsPowerShell/5.1", false},
		{"a sync client", "User-Agent: Mozilla/5.0 (Linux) mirall/3.7|Accept-Language: en", false},
		{"Thunderbird", "User-Agent: Mozilla/5.0 (X11) Gecko/20100101 Thunderbird/140.0|Sec-Fetch-Site: same-origin", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := IsBrowser(headerOf(c.header)); got != c.want {
				t.Errorf("got %v", got)
			}
		})
	}
}

func TestIsNavigation(t *testing.T) {
	for _, c := range []struct {
		name, method, header string
		want                 bool
	}{
		{"a link", "GET", "Sec-Fetch-Mode: navigate", true},
		{"a form", "POST", "Sec-Fetch-Mode: navigate", true},
		{"a link over plain HTTP", "GET", "Accept: text/html,*/*", true},
		{"a script that asks for HTML", "GET", "Sec-Fetch-Mode: cors|Accept: text/html", false},
		{"WebDAV", "PROPFIND", "Accept: text/html", false},
		{"curl", "GET", "Accept: */*", false},
		{"Java", "GET", "Accept: text/html, image/gif, image/jpeg, */*", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := IsNavigation(c.method, headerOf(c.header)); got != c.want {
				t.Errorf("got %v", got)
			}
		})
	}
}
