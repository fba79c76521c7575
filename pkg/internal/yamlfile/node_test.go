package yamlfile

import (
	"errors"
	"slices"
	"strings"
	"testing"
)

func parse(t *testing.T, text string) Node {
	t.Helper()
	root, err := Parse("f", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return root
}

func messageOf(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}

// wantFault fails unless the file's faults start with want, or there are none and want is empty.
func wantFault(t *testing.T, root Node, want string) {
	t.Helper()
	got := messageOf(root.Err())
	if !strings.HasPrefix(got, want) || (want == "" && got != "") {
		t.Errorf("the faults are %q, want %q", got, want)
	}
}

func TestText(t *testing.T) {
	for _, c := range []struct{ name, text, want, fault string }{
		{name: "a leading zero stays", text: "010", want: "010"},
		{name: "a trailing zero stays", text: "1.10", want: "1.10"},
		{name: "no is not false", text: "no", want: "no"},
		{name: "a date stays", text: "2031-01-31", want: "2031-01-31"},
		{name: "quotes go", text: `"!a: b"`, want: "!a: b"},
		{name: "a list", text: "[a]", fault: "f:1: expected a single value"},
		{name: "a mapping", text: "a: b", fault: "f:1: expected a single value"},
		{name: "a tag", text: "!secret a", fault: "f:1: a value that starts with ! needs quotes"},
		{name: "null", text: "null", fault: "f:1: the value is empty"},
		{name: "empty quotes", text: `""`, fault: "f:1: the value is empty"},
	} {
		t.Run(c.name, func(t *testing.T) {
			root := parse(t, c.text)
			if got := root.Text(); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
			wantFault(t, root, c.fault)
		})
	}
}

func TestOneOf(t *testing.T) {
	for _, c := range []struct{ name, text, want, fault string }{
		{name: "a choice", text: "deny", want: "deny"},
		{name: "in another case", text: "ALLOW", want: "allow"},
		{name: "no choice", text: "permit", fault: `f:1: "permit" is not possible here; write allow or deny`},
		{name: "nothing", text: "", fault: "f:1: the value is empty"},
	} {
		t.Run(c.name, func(t *testing.T) {
			root := parse(t, c.text)
			if got := root.OneOf("allow", "deny"); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}

			wantFault(t, root, c.fault)
			if root.Faults() > 1 {
				t.Errorf("one mistake made %d faults", root.Faults())
			}
		})
	}
}

func TestBool(t *testing.T) {
	for _, c := range []struct {
		text, fault string
		want        bool
	}{
		{text: "True", want: true},
		{text: "false"},
		{text: "yes", fault: `f:1: "yes" is not possible here; write true or false`},
	} {
		t.Run(c.text, func(t *testing.T) {
			root := parse(t, c.text)
			if got := root.Bool(); got != c.want {
				t.Errorf("got %v", got)
			}
			wantFault(t, root, c.fault)
		})
	}
}

func TestTexts(t *testing.T) {
	for _, c := range []struct {
		name, text, fault string
		want              []string
	}{
		{name: "a list", text: "[a, b]", want: []string{"a", "b"}},
		{name: "one value", text: "a", want: []string{"a"}},
		{name: "nothing", text: ""},
		{name: "an alias", text: "[&x a, *x]", want: []string{"a", "a"}},
		{name: "a faulty item", text: "- a\n- [b]\n- c", want: []string{"a", "c"}, fault: "f:2: expected a single value"},
	} {
		t.Run(c.name, func(t *testing.T) {
			root := parse(t, c.text)
			if got := root.Texts(); !slices.Equal(got, c.want) {
				t.Errorf("got %q, want %q", got, c.want)
			}
			wantFault(t, root, c.fault)
		})
	}
}

func TestEntries(t *testing.T) {
	for _, c := range []struct{ name, text, want, fault string }{
		{name: "in the file's order", text: "b: 1\na: 2", want: "b=1 a=2"},
		{name: "nothing", text: ""},
		{name: "merged ones come last", text: "<<: {a: 1}\nb: 2", want: "b=2 a=1"},
		{name: "a key outranks a merged one", text: "<<: {a: 1}\na: 2", want: "a=2"},
		{name: "the first merge outranks the second", text: "<<: [{a: 1}, {a: 2, b: 3}]", want: "a=1 b=3"},
		{name: "a repeated key", text: "a: 1\na: 2", want: "a=1", fault: `f:2: the key "a" is already on line 1`},
		{name: "a key that is a list", text: "[a]: 1\nb: 2", want: "b=2", fault: "f:1: expected a single value"},
		{name: "a list", text: "[a]", fault: "f:1: expected keys with values"},
		{name: "a merge of text", text: "a: 1\n<<: b", want: "a=1", fault: "f:2: expected keys with values"},
	} {
		t.Run(c.name, func(t *testing.T) {
			root := parse(t, c.text)

			var entries []string
			for key, value := range root.Entries() {
				entries = append(entries, key.Text()+"="+value.Text())
			}

			if got := strings.Join(entries, " "); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
			wantFault(t, root, c.fault)
		})
	}
}

func TestEntriesStopsWithinAMerge(t *testing.T) {
	var keys []string
	for key := range parse(t, "a: 1\n<<: [{b: 2, c: 3}, {d: 4}]").Entries() {
		keys = append(keys, key.Text())
		if key.Text() == "b" {
			break
		}
	}

	if !slices.Equal(keys, []string{"a", "b"}) {
		t.Errorf("got %q", keys)
	}
}

func TestRead(t *testing.T) {
	for _, c := range []struct{ name, text, want, fault string }{
		{name: "a known key", text: "password: x", want: "x"},
		{name: "a misspelt key", text: "pasword: x", fault: `f:1: unknown key "pasword"; did you mean "password"?`},
		{name: "a missing space", text: "{password:hunter2}", fault: `f:1: put a space after "password:"`},
		{name: "both mistakes", text: "{pasword:hunter2}", fault: `f:1: unknown key "pasword"; did you mean`},
		{
			name: "a key like no other, and the rest is still read", text: "timeout: 1\npassword: x",
			want: "x", fault: `f:1: unknown key "timeout"; the keys here are password, url`,
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			root := parse(t, c.text)

			password := ""
			root.Read(Fields{
				"password": func(n Node) { password = n.Text() },
				"url":      func(Node) { t.Error("url was read") },
			})

			if password != c.want {
				t.Errorf("got %q, want %q", password, c.want)
			}
			wantFault(t, root, c.fault)
			if strings.Contains(messageOf(root.Err()), "hunter2") {
				t.Errorf("%q quotes a password", root.Err())
			}
		})
	}
}

func TestErrListsEachFaultOnceByLine(t *testing.T) {
	root := parse(t, "- a\n- b")
	items := root.List()

	items[1].Errorf("second")
	items[0].Report(errors.New("first"))
	items[0].Report(nil)
	items[1].Errorf("second")

	if got := messageOf(root.Err()); got != "f:1: first\nf:2: second" {
		t.Errorf("got %q", got)
	}
}

func TestErrCountsTheFaultsBeyondTwenty(t *testing.T) {
	root := parse(t, strings.Repeat("- a\n", 23))
	for _, item := range root.List() {
		item.Errorf("wrong")
	}

	if got := messageOf(root.Err()); !strings.HasSuffix(got, "\nf:20: wrong\nf: and 3 more") {
		t.Errorf("got %q", got)
	}
}
