package csvfile

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"

	"github.com/postern/postern/pkg/internal/policy"
)

func sourceOf(text string) Source { return Source{Name: "f", Data: []byte(text)} }

// describe returns the error, or else the rows.
func describe[T any](result Result[T], err error) string {
	if err != nil {
		return err.Error()
	}

	var rows []string
	for _, row := range result.Rows {
		rows = append(rows, fmt.Sprint(row.Value))
	}
	return strings.Join(rows, "; ")
}

func describePermits(text string) string { return describe(Permits(sourceOf(text), "app", "")) }

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const plain = "principal,role,scope,until\nuser:zoë,student,007,2031-01-31\n"

	tabbed := strings.ReplaceAll(plain, ",", "\t")
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(tabbed)
	if err != nil {
		t.Fatal(err)
	}

	for _, c := range []struct{ name, text string }{
		{"plain", plain},
		{"UTF-16 with tabs", utf16},
		{"BOM and CRLF", "\ufeff" + strings.ReplaceAll(plain, "\n", "\r\n")},
		{"CR alone", strings.ReplaceAll(plain, "\n", "\r")},
		{"Windows-1252", strings.ReplaceAll(plain, "ë", "\xeb")},
		{"semicolons", "sep=;\n" + strings.ReplaceAll(plain, ",", ";")},
		{"bars, a text mark and an American date", "principal|role|scope|until\nuser:zoë|student|'007|1/31/2031"},
		{
			"ignored columns and a combining accent",
			"Name,principal,role,scope,until,E-mail\nZoë Z,user:zoe\u0308,student,007,2031-01-31,z@example.test",
		},
		{
			"a title, padding and empty rows",
			"Roster, spring term,,\n,,,\n\n UNTIL , Scope,Role ,User ID,\n31.01.2031, \"007\" ,\u00a0student, zoë ,\n,,,,\n",
		},
		{
			"NULL, a text formula and a month's name",
			"id,application,principal,role,privilege,scope,until\n" + `1,app,user:zoë,student,NULL,"=""007""","Jan 31, 2031"`,
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := describePermits(c.text); got != "user:zoë has role student on 007 until 2031-01-31" {
				t.Errorf("got %s", got)
			}
		})
	}
}

func TestMeaningIsNeverGuessed(t *testing.T) {
	const head = "principal,role,scope,until\nuser:a,r,1,\n"

	for _, c := range []struct{ name, text, want string }{
		{"day or month", head + "user:b,r,1,01/02/2031", `f:3: until "01/02/2031" is ambiguous; write 2031-02-01 or 2031-01-02`},
		{"a short year", head + "user:b,r,1,31/01/31", `f:3: until "31/01/31" is not a date with a four-digit year`},
		{"a date as a number", head + "user:b,r,1,47879", "not a date"},
		{"a short row", head + "user:b,r", "f:3: the row ends before the column scope"},
		{"a long row", head + "user:b,r,1,,x", `f:3: the value "x" is in no column`},
		{"a bare name as principal", head + "bob,r,1,", `f:3: principal "bob": write anyone`},
		{"a rounded number", head + "user:b,r,1.23E+11,", "a spreadsheet has rounded"},
		{"an open quote", head + "\"user:b,r,1,\nuser:c,r,1,", "f:3: a value runs over several lines"},
		{"two tables", head + head, "f:3: this is another header"},
		{"two encodings", head + "user:zoë,r,1,\nuser:\xeb,r,1,", "f:4: this line is not UTF-8"},
		{"a misspelt column", "principal,role,scpoe\nuser:a,r,1", `f:1: unknown column "scpoe"; did you mean "scope"?`},
		{"an unknown column", "principal,role,section\nuser:a,r,1", `f:1: unknown column "section"; remove it`},
		{"one column twice", "user,uid,role\na,a,r", "two columns for user_id"},
		{"a principal and a user", "principal,user,role\nuser:a,b,r", "f:2: the row needs either a principal or a user_id"},
		{"another application", "application,user,role\nother,a,r", `f:2: the row is for the application "other"`},
		{"a header sorted among the rows", "bob,r\nuser_id,role\nzoe,r", "f:1: this row is above the header on line 2"},
		{"a header alone", "principal,role\n", "no rows below the header"},
		{"an empty file", "", "no table was found"},
		{"no header", "user:a,r,1", "unknown column"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := describePermits(c.text); !strings.Contains(got, c.want) {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}

func TestWarnings(t *testing.T) {
	for _, c := range []struct{ name, text, want string }{
		{"every row has a scope", "user,role,scope\na,r,1\nb,r,2", ""},
		{"no row has a scope", "user,role,scope\na,r,\nb,r,", ""},
		{"some rows have a scope", "user,role,scope\na,r,1\nb,r,", "f: the rows without a scope (1) cover all scopes"},
		{"a title", "Roster\nuser,role,scope\na,r,1", "f:1: this line was skipped as a title"},
		{"a title as wide as the table", "Roster,,\nuser,role,scope\na,r,1", "f:1: this line was skipped as a title"},
		{"Windows-1252", "user,role\nzo\xeb,r", "f is not Unicode, and was read as Windows-1252; check names with accents"},
	} {
		t.Run(c.name, func(t *testing.T) {
			result, err := Permits(sourceOf(c.text), "app", "")
			if got := strings.Join(result.Warnings, "\n"); err != nil || got != c.want {
				t.Errorf("got %q, %v; want %q", got, err, c.want)
			}
		})
	}
}

func TestRules(t *testing.T) {
	owner := func(url string) string {
		if strings.Contains(url, "h.test") {
			return "app"
		}
		return ""
	}

	for _, c := range []struct{ name, text, want string }{
		{"two columns", "Group Name,Application URI\nstaff,/reports/", "/reports/** allow group:staff"},
		{"no header", "staff;https://h.test/a/*.pdf\nadmins;/", "/a/*.pdf allow group:staff; /** allow group:admins"},
		{"the URL of no application", "staff,https://other.test/", "f:1: no application has the site"},
		{"an effect", "path,effect,principal,methods\n/a,DENY,user:b,", "/a deny user:b"},
		{"a principal without an effect", "path,principal\n/a,user:b", `f:2: effect "": write allow or deny`},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := describe(Rules(sourceOf(c.text), "app", owner)); !strings.HasPrefix(got, c.want) {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}

func TestMembers(t *testing.T) {
	for _, c := range []struct{ name, text, want string }{
		{"columns in the other order", "user-id\tgroup name\n007\tagents", "007 is in agents"},
		{"a title and no header", "Members as of today\nagents,007\n", "007 is in agents"},
		{"half a row first", "agents\nagents,007\n", "f:1: this row has one value"},
		{"a header that is half known", "group name,member\nagents,007", `f:1: unknown column "member"`},
		{"a row without a user", "agents,007\nagents,\n", "f:2: member"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := describe(Members(sourceOf(c.text))); !strings.HasPrefix(got, c.want) {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}

func FuzzWhatIsWrittenStaysTextAndReadsBack(f *testing.F) {
	for _, scope := range []string{
		"007", "=1+1", "a;=cmd|x", "@x", "-1", "'a", "1.23E+11", "NULL", `="a"`, `a" ,b`, "MAR-1",
		"zoë", "zoe\u0308", "0\u0596\u07ef",
	} {
		f.Add(scope)
	}

	f.Fuzz(func(t *testing.T, scope string) {
		permit := policy.Permit{Application: "app", Principal: "user:a", Role: "r", Scope: scope, Until: "2031-01-31"}
		if permit.Validate() != nil || scope != strings.TrimFunc(scope, isPadding) {
			return
		}
		file := NewPermitFile()
		file.Add(permit)
		data := file.Bytes()

		row := strings.Split(string(data), "\r\n")[1]
		for cell := range strings.SplitSeq(strings.TrimPrefix(row, "app,user:a,r,,"), ";") {
			if strings.IndexAny(strings.TrimLeft(cell, `"`), "=+-@0123456789") == 0 {
				t.Errorf("a spreadsheet would interpret %q", data)
			}
		}

		permit.Scope = norm.NFC.String(scope) // as all that is imported
		if result, err := Permits(sourceOf(string(data)), "", ""); err != nil || result.Rows[0].Value != permit {
			t.Errorf("%q came back as %+v, %v", data, result, err)
		}
	})
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{"a,b", "principal,role\n\"", "\xff\xfe", "group,user\n,", "\n\n;;\n"} {
		f.Add([]byte(seed))
	}

	f.Fuzz(func(t *testing.T, data []byte) {
		source := Source{Name: "f", Data: data}
		if result, err := Permits(source, "app", ""); err == nil && len(result.Rows) == 0 {
			t.Error("there are neither permits nor an error")
		}
		if _, err := Members(source); err != nil && !strings.HasPrefix(err.Error(), "f:") {
			t.Errorf("the error has no place: %v", err)
		}
	})
}
