package urlpath

import (
	"slices"
	"strings"
	"testing"
)

func TestReadings(t *testing.T) {
	for _, c := range []struct {
		target   string
		upstream Upstream
		want     string
	}{
		{"/a//b/?c/..", Upstream{}, "/a/b"},
		{"//a/b", Upstream{}, "/a/b /b"},
		{`//a\b/c`, Upstream{}, `/a/b/c /a\b/c /b/c /c`},
		{"/a%2Fb;c", Upstream{}, "/a%2Fb /a%2Fb;c /a/b /a/b;c"},
		{"/a%2Fb;c", Upstream{SplitsEncodedSlash: Never, CutsParameters: Always}, "/a%2Fb"},
		{"/%2561", Upstream{}, "/%2561 /a"},
		{"/%2561", Upstream{DecodesTwice: Always}, "/a"},
		{"/100%25", Upstream{}, "/100%25"},
		{"/..%2Fa", Upstream{SplitsEncodedSlash: Never}, "/..%2Fa"},
		{"/..%2Fa", Upstream{}, ""}, {"/a/.", Upstream{}, ""}, {"/a%0a", Upstream{}, ""}, {"/a%2", Upstream{}, ""}, {"/%+1", Upstream{}, ""},
		{"/a b", Upstream{}, ""}, {"*", Upstream{}, ""}, {"", Upstream{}, ""}, {"?/", Upstream{}, ""},
	} {
		readings, err := Readings(c.target, c.upstream)
		var got []string
		for _, reading := range readings {
			got = append(got, Format(reading))
		}
		if slices.Sort(got); strings.Join(got, " ") != c.want || (err != nil) != (c.want == "") {
			t.Errorf("%s: %q, %v; want %s", c.target, got, err, c.want)
		}
	}
}

var hosts = map[string]string{
	"Wiki.Example.ORG.:8443": "wiki.example.org", "a_b": "a_b", "192.0.2.7:": "192.0.2.7", "[2001:DB8:0::1]:80": "[2001:db8::1]", "[::1]": "[::1]",
	"": "", ".": "", "a..": "", ".a": "", "a:b": "", "a:80:80": "", "a@b": "", "a/b": "", "a b": "", "a,b": "", "::1": "", "[1.2.3.4]": "", "[::1%eth0]": "",
	"bücher.test": "", "*.a": "", strings.Repeat("a", 64): "",
}

func TestHost(t *testing.T) {
	for authority, want := range hosts {
		if got, err := Host(authority); got != want || (err != nil) != (want == "") {
			t.Errorf("%q: %q, %v; want %q", authority, got, err, want)
		}
	}
}

func FuzzHost(f *testing.F) {
	for authority := range hosts {
		f.Add(authority)
	}
	f.Fuzz(func(t *testing.T, authority string) {
		host, err := Host(authority)
		if again, _ := Host(host); err == nil && (again != host || strings.ContainsAny(host, "/\\?#@% ") || host != strings.ToLower(host)) {
			t.Fatalf("%q gives %q, then %q", authority, host, again)
		}
	})
}

func FuzzPath(f *testing.F) {
	for _, target := range []string{"/", "/a/b/?c", "//a", `/\a`, "/a;b%2F..", "/%25252e", "/a#", "/\xff", "/%"} {
		f.Add(target, uint8(0))
		f.Add(target, uint8(0b10_01_10))
	}
	f.Fuzz(func(t *testing.T, target string, pins uint8) {
		pin := func(shift int) Pin { return []Pin{Either, Always, Never, Either}[pins>>shift&3] }
		readings, err := Readings(target, Upstream{SplitsEncodedSlash: pin(0), CutsParameters: pin(2), DecodesTwice: pin(4)})
		if plain, ok := Plain(nil, target); ok && (len(readings) != 1 || !slices.Equal(readings[0], plain)) {
			t.Fatalf("the quick way gives %q, the full one %q, %v", plain, readings, err)
		}
		if err == nil && (len(readings) == 0 || len(readings) > maxReadings) {
			t.Fatalf("%d readings", len(readings))
		}
		for _, segment := range slices.Concat(readings...) {
			if segment == "" || segment == "." || segment == ".." || strings.ContainsAny(segment, "\x00\n\r\x7f") {
				t.Fatalf("a segment %q", segment)
			}
		}
	})
}
