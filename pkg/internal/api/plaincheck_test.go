package api

import (
	"math/rand/v2"
	"strings"
	"testing"
)

var plainChecks = []string{
	`{"application":"media","user":"bob","privilege":"view","scope":"2026F/CS1"}`,
	`{"application": "media", "privilege": "view", "assert": true}` + "\n",
	"{\r\n\t\"user\" : \"jürgen\",\r\n\t\"scope\" : \"\",\r\n\t\"assert\" : false\r\n}",
	`{"scope":"a","assert":true,"scope":"b","assert":false}`,
}

// expectSameCheck compares the two ways to decode a body, and reports whether it is plain.
func expectSameCheck(t *testing.T, body string) bool {
	t.Helper()

	got, isPlain := readPlainCheck([]byte(body))
	if !isPlain {
		return false
	}

	var want checkRequest
	if err := decodeJSON([]byte(body), &want); err != nil || got != want {
		t.Fatalf("%q is read as %+v; want %+v and the error %v", body, got, want, err)
	}
	return true
}

func TestUsualChecksArePlain(t *testing.T) {
	for _, body := range plainChecks {
		if !expectSameCheck(t, body) {
			t.Errorf("%q is not plain", body)
		}
	}
}

func TestAPlainCheckIsReadAsAnyOther(t *testing.T) {
	pieces := strings.Fields(`{ } [ ] , : " \ \" \u0041 null true false 1 A é "user" "Scope" "assert":true, "scope":"x",`)
	pieces = append(pieces, "", " ", "\n", "\v", "\x00", "\x1f", "\x7f", "\xff", "\u00a0", "\ufeff")
	random := rand.New(rand.NewPCG(1, 2))

	for range 50_000 {
		body := plainChecks[random.IntN(len(plainChecks))]
		for range 1 + random.IntN(3) {
			start := random.IntN(len(body) + 1)
			end := min(start+random.IntN(3)*random.IntN(5), len(body))
			body = body[:start] + pieces[random.IntN(len(pieces))] + body[end:]
		}

		expectSameCheck(t, body)
	}
}

func FuzzPlainCheck(f *testing.F) {
	for _, body := range plainChecks {
		f.Add(body)
	}

	f.Fuzz(func(t *testing.T, body string) { expectSameCheck(t, body) })
}
