package api_test

import "testing"

func TestNullIsNoBody(t *testing.T) {
	b := newBed(t)
	version := b.send(t, "GET /applications/wiki", as("alice")).field(t, "version")

	b.send(t, "PUT /applications/wiki  null\n", as("alice"), header("If-Match", version)).want(t, 400, "one JSON object")
	b.send(t, "PUT /applications/media/scopes?scope=17 null", as("alice")).want(t, 400, "one JSON object")
	b.send(t, "GET /applications/wiki", as("alice")).want(t, 200, "wiki.example.org")
}

func TestATokenWorksUnderAnApplicationsNewName(t *testing.T) {
	b := newBed(t)
	own := b.token(t, "", "media")
	const rename = `POST /applications/media/rename {"name":"videos"}`

	b.send(t, rename, own).want(t, 403, "")
	b.send(t, rename, as("carol")).want(t, 403, "")
	b.send(t, rename, as("alice"), header("If-Match", "old")).want(t, 412, "")
	b.send(t, rename, as("alice")).want(t, 200, "application_names")
	b.send(t, `POST /applications {"name":"media"}`, as("alice")).want(t, 200, "")

	b.send(t, `POST /check {"application":"videos","user":"bob","privilege":"view"}`, own).want(t, 200, `"allowed":true`)
	b.send(t, `POST /check {"application":"media","user":"bob","privilege":"view"}`, own).want(t, 403, "")
}
