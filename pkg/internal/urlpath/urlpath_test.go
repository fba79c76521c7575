package urlpath

import (
	"errors"
	"slices"
	"strings"
	"testing"
)

func TestReadings(t *testing.T) {
	for _, c := range []struct {
		name, target string
		upstream     Upstream
		want         string
	}{
		{"empty segments and the query", "/a//b/?c/..", Upstream{}, "/a/b"},
		{"what may be a host", "//a/b", Upstream{}, "/a/b /b"},
		{"a host and a backslash", `//a\b/c`, Upstream{}, `/a/b/c /a\b/c /b/c /c`},
		{"two steps", "/a%2Fb;c", Upstream{}, "/a%2Fb /a%2Fb;c /a/b /a/b;c"},
		{"two pinned steps", "/a%2Fb;c", Upstream{SplitsEncodedSlash: Never, CutsParameters: Always}, "/a%2Fb"},
		{"an escaped escape", "/%2561", Upstream{}, "/%2561 /a"},
		{"always decoded twice", "/%2561", Upstream{DecodesTwice: Always}, "/a"},
		{"a percent sign", "/100%25", Upstream{}, "/100%25"},
		{"dots that are never split off", "/..%2Fa", Upstream{SplitsEncodedSlash: Never}, "/..%2Fa"},
	} {
		t.Run(c.name, func(t *testing.T) {
			readings, err := Readings(c.target, c.upstream)
			if err != nil {
				t.Fatal(err)
			}

			var got []string
			for _, reading := range readings {
				got = append(got, Format(reading))
			}
			slices.Sort(got)
			if strings.Join(got, " ") != c.want {
				t.Errorf("got %q, want %s", got, c.want)
			}
		})
	}
}

func TestRefusedTargets(t *testing.T) {
	for _, c := range []struct {
		name, target string
		want         error
	}{
		{"dots before an escaped slash", "/..%2Fa", errDotSegment},
		{"a dot", "/a/.", errDotSegment},
		{"an escaped line break", "/a%0a", errControlByte},
		{"half an escape", "/a%2", errMalformedEscape},
		{"a sign in an escape", "/%+1", errMalformedEscape},
		{"a space", "/a b", errRawByte},
		{"an asterisk", "*", errNotAbsolute},
		{"nothing", "", errNotAbsolute},
		{"only a query", "?/", errNotAbsolute},
		{"too long", "/" + strings.Repeat("a", maxTarget), errTooLong},
		{"too many readings", "/%" + strings.Repeat("25", 70), errTooManyReadings},
	} {
		t.Run(c.name, func(t *testing.T) {
			if readings, err := Readings(c.target, Upstream{}); readings != nil || !errors.Is(err, c.want) {
				t.Errorf("got %q, %v; want %v", readings, err, c.want)
			}
		})
	}
}

// hosts are authorities and their hosts, which are empty for those that are refused.
var hosts = []struct{ name, authority, want string }{
	{"case, a final dot and a port", "Wiki.Example.ORG.:8443", "wiki.example.org"},
	{"an underscore", "a_b", "a_b"},
	{"an empty port", "192.0.2.7:", "192.0.2.7"},
	{"IPv6 with a port", "[2001:DB8:0::1]:80", "[2001:db8::1]"},
	{"IPv6", "[::1]", "[::1]"},
	{"the longest label", strings.Repeat("a", 63), strings.Repeat("a", 63)},
	{"too long a label", strings.Repeat("a", 64), ""},
	{"nothing", "", ""},
	{"a dot", ".", ""},
	{"two final dots", "a..", ""},
	{"a leading dot", ".a", ""},
	{"a letter as the port", "a:b", ""},
	{"two ports", "a:80:80", ""},
	{"a user", "a@b", ""},
	{"a path", "a/b", ""},
	{"a space", "a b", ""},
	{"a list", "a,b", ""},
	{"IPv6 without brackets", "::1", ""},
	{"IPv4 in brackets", "[1.2.3.4]", ""},
	{"a zone", "[::1%eth0]", ""},
	{"not ASCII", "bücher.test", ""},
	{"a wildcard", "*.a", ""},
}

func TestHost(t *testing.T) {
	for _, c := range hosts {
		t.Run(c.name, func(t *testing.T) {
			if got, err := Host(c.authority); got != c.want || (err != nil) != (c.want == "") {
				t.Errorf("got %q, %v; want %q", got, err, c.want)
			}
		})
	}
}

func FuzzHost(f *testing.F) {
	for _, c := range hosts {
		f.Add(c.authority)
	}

	f.Fuzz(func(t *testing.T, authority string) {
		host, err := Host(authority)
		if err != nil {
			return
		}

		if strings.ContainsAny(host, "/\\?#@% ") || host != strings.ToLower(host) {
			t.Fatalf("%q gives %q", authority, host)
		}
		if again, _ := Host(host); again != host {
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
		// Each step takes its pin from two bits.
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
