package csvfile

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"

	"github.com/postern/postern/pkg/internal/policy"
)

func show[T any](result Result[T], err error) string {
	if err != nil {
		return err.Error()
	}
	var rows []string
	for _, row := range result.Rows {
		rows = append(rows, fmt.Sprint(row.Value))
	}
	return strings.Join(rows, "; ")
}

func permits(text string) string { return show(Permits(Source{"f", []byte(text)}, "app", "")) }

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const plain = "principal,role,scope,until\nuser:zoë,student,007,2031-01-31\n"
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(plain, ",", "\t"))
	for _, text := range []string{
		plain, utf16, "\ufeff" + strings.ReplaceAll(plain, "\n", "\r\n"), strings.ReplaceAll(plain, "\n", "\r"), strings.ReplaceAll(plain, "ë", "\xeb"),
		"Name,principal,role,scope,until,E-mail\nZoë Z,user:zoe\u0308,student,007,2031-01-31,z@example.test",
		"sep=;\n" + strings.ReplaceAll(plain, ",", ";"),
		"Roster, spring term,,\n,,,\n\n UNTIL , Scope,Role ,User ID,\n31.01.2031, \"007\" ,\u00a0student, zoë ,\n,,,,\n",
		"id,application,principal,role,privilege,scope,until\n1,app,user:zoë,student,NULL,\"=\"\"007\"\"\",\"Jan 31, 2031\"",
		"principal|role|scope|until\nuser:zoë|student|'007|1/31/2031",
	} {
		if got := permits(text); got != "user:zoë has role student on 007 until 2031-01-31" {
			t.Errorf("%q: %s", text, got)
		}
	}
}

func TestMeaningIsNeverGuessed(t *testing.T) {
	const head = "principal,role,scope,until\nuser:a,r,1,\n"
	for text, want := range map[string]string{
		head + "user:b,r,1,01/02/2031":         `f:3: until "01/02/2031" is ambiguous; write 2031-02-01 or 2031-01-02`,
		head + "user:b,r,1,31/01/31":           "f:3: until \"31/01/31\" is not a date with a four-digit year",
		head + "user:b,r,1,47879":              "not a date",
		head + "user:b,r":                      "f:3: the row ends before the column scope",
		head + "user:b,r,1,,x":                 "f:3: the value \"x\" is in no column",
		head + "bob,r,1,":                      "f:3: principal \"bob\": write anyone",
		head + "user:b,r,1.23E+11,":            "a spreadsheet has rounded",
		head + "\"user:b,r,1,\nuser:c,r,1,":    "f:3: a value runs over several lines",
		head + head:                            "f:3: this is another header",
		head + "user:zoë,r,1,\nuser:\xeb,r,1,": "f:4: this line is not UTF-8",
		"principal,role,scpoe\nuser:a,r,1":     `f:1: unknown column "scpoe"; did you mean "scope"?`,
		"principal,role,section\nuser:a,r,1":   `f:1: unknown column "section"; remove it`,
		"user,uid,role\na,a,r":                 "two columns for user_id",
		"application,user,role\nother,a,r":     `f:2: the row is for the application "other"`,
		"bob,r\nuser_id,role\nzoe,r":           "f:1: this row is above the header on line 2",
		"principal,role\n":                     "no rows below the header",
		"":                                     "no table was found",
		"user:a,r,1":                           "unknown column",
	} {
		if got := permits(text); !strings.Contains(got, want) {
			t.Errorf("%q: %s\nwant: %s", text, got, want)
		}
	}
}

func TestTwoColumnDumps(t *testing.T) {
	owner := func(url string) string { return map[bool]string{true: "app"}[strings.Contains(url, "h.test")] }
	for text, want := range map[string]string{
		"Group Name,Application URI\nstaff,/reports/":    "/reports/** allow group:staff",
		"staff;https://h.test/a/*.pdf\nadmins;/":         "/a/*.pdf allow group:staff; /** allow group:admins",
		"staff,https://other.test/":                      "f:1: no application has the site",
		"path,effect,principal,methods\n/a,DENY,user:b,": "/a deny user:b",
		"path,principal\n/a,user:b":                      "f:2: effect \"\": write allow or deny",
	} {
		if got := show(Rules(Source{"f", []byte(text)}, "app", owner)); !strings.HasPrefix(got, want) {
			t.Errorf("%q: %s\nwant: %s", text, got, want)
		}
	}
	for text, want := range map[string]string{
		"user-id\tgroup name\n007\tagents":  "007 is in agents",
		"Members as of today\nagents,007\n": "007 is in agents",
		"agents\nagents,007\n":              "f:1: this row has one value",
		"group name,member\nagents,007":     "f:1: unknown column \"member\"",
		"agents,007\nagents,\n":             "f:2: member",
	} {
		if got := show(Members(Source{"f", []byte(text)})); !strings.HasPrefix(got, want) {
			t.Errorf("%q: %s\nwant: %s", text, got, want)
		}
	}
}

func FuzzWhatIsWrittenStaysTextAndReadsBack(f *testing.F) {
	for _, scope := range []string{"007", "=1+1", "a;=cmd|x", "@x", "-1", "'a", "1.23E+11", "NULL", `="a"`, `a" ,b`, "MAR-1", "zoë", "zoe\u0308", "0\u0596\u07ef"} {
		f.Add(scope)
	}
	f.Fuzz(func(t *testing.T, scope string) {
		permit := policy.Permit{Application: "app", Principal: "user:a", Role: "r", Scope: scope, Until: "2031-01-31"}
		if permit.Validate() != nil || scope != strings.TrimFunc(scope, isPadding) {
			return
		}
		data := WritePermits([]policy.Permit{permit})
		cells := strings.Split(strings.TrimPrefix(strings.Split(string(data), "\r\n")[1], "app,user:a,r,,"), ";")
		if slices.ContainsFunc(cells, func(cell string) bool { return strings.IndexAny(strings.TrimLeft(cell, `"`), "=+-@0123456789") == 0 }) {
			t.Errorf("a spreadsheet would interpret %q", data)
		}
		permit.Scope = norm.NFC.String(scope) // as all that is imported
		if result, err := Permits(Source{"f", data}, "", ""); err != nil || result.Rows[0].Value != permit {
			t.Errorf("%q came back as %+v, %v", data, result, err)
		}
	})
}

func FuzzRead(f *testing.F) {
	for _, seed := range []string{"a,b", "principal,role\n\"", "\xff\xfe", "group,user\n,", "\n\n;;\n"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		result, err := Permits(Source{"f", data}, "app", "")
		if _, membersErr := Members(Source{"f", data}); err == nil && len(result.Rows) == 0 || membersErr != nil && !strings.HasPrefix(membersErr.Error(), "f:") {
			t.Fatalf("%v, %v", result, membersErr)
		}
	})
}
