package demo

import (
	"bufio"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"testing"
)

// start runs the demo until the test ends, and returns the URL of its sites.
func start(t *testing.T) string {
	t.Helper()

	welcome, out := io.Pipe()
	done := make(chan error, 1)
	go func() {
		done <- Run(t.Context(), "127.0.0.1:0", out, slog.New(slog.DiscardHandler))
		_ = out.Close()
	}()
	t.Cleanup(func() {
		if err := <-done; err != nil {
			t.Error(err)
		}
	})

	var sites string
	for lines := bufio.NewScanner(welcome); lines.Scan(); {
		if strings.HasSuffix(lines.Text(), "start here") {
			sites = strings.Fields(lines.Text())[0]
			break
		}
	}
	go io.Copy(io.Discard, welcome) //nolint:errcheck // the rest is not needed

	if sites == "" {
		t.Fatal("the welcome names no sites")
	}
	return strings.TrimSuffix(sites, "/")
}

func TestTheSitesAreGuarded(t *testing.T) {
	sites := start(t)

	for _, c := range []struct {
		name, user, call string
		want             int
	}{
		{"the front page is public", "", "GET /", 200},
		{"the wiki is not", "", "GET /wiki/", 401},
		{"a nested group counts", "carol", "GET /wiki/staff/", 200},
		{"staff are not admins", "bob", "GET /wiki/admin/", 403},
		{"a contractor only reads", "dana", "PUT /wiki/", 403},
		{"a calendar shows", "bob", "GET /calendar/17/events", 200},
		{"a contributor adds", "bob", "POST /calendar/17/events", 201},
		{"a contributor does not delete", "bob", "DELETE /calendar/17/events/1", 403},
		{"an owner deletes", "erin", "DELETE /calendar/18/events/3", 204},
		{"a student reads their section", "bob", "GET /2026F/CISC181/010/week1.txt", 200},
		{"a student reads no other", "bob", "GET /2026F/CISC181/011/week1.txt", 403},
		{"an instructor uploads", "carol", "PUT /2026F/CISC181/011/week2.txt", 204},
	} {
		t.Run(c.name, func(t *testing.T) {
			method, path, _ := strings.Cut(c.call, " ")
			request, err := http.NewRequestWithContext(t.Context(), method, sites+path, nil)
			if err != nil {
				t.Fatal(err)
			}
			if c.user != "" {
				request.SetBasicAuth(c.user, c.user+"-pw")
			}

			response, err := http.DefaultClient.Do(request)
			if err != nil {
				t.Fatal(err)
			}
			defer response.Body.Close()

			if response.StatusCode != c.want {
				t.Errorf("got %d, want %d", response.StatusCode, c.want)
			}
		})
	}
}

func TestIsLoopback(t *testing.T) {
	for address, want := range map[string]bool{
		"127.0.0.1:9180": true,
		"localhost:9180": true,
		"[::1]:9180":     true,
		":9180":          false,
		"0.0.0.0:9180":   false,
		"192.0.2.1:9180": false,
		"127.0.0.1":      false,
	} {
		t.Run(address, func(t *testing.T) {
			if got := isLoopback(address); got != want {
				t.Errorf("got %t", got)
			}
		})
	}
}
