package api_test

import "testing"

func TestNullIsNoBody(t *testing.T) {
	b := newBed(t)
	version := b.send(t, "GET /applications/wiki", as("alice")).field(t, "version")

	b.send(t, "PUT /applications/wiki  null\n", as("alice"), header("If-Match", version)).want(t, 400, "one JSON object")
	b.send(t, "PUT /applications/media/scopes?scope=17 null", as("alice")).want(t, 400, "one JSON object")
	b.send(t, "GET /applications/wiki", as("alice")).want(t, 200, "wiki.example.org")
}
