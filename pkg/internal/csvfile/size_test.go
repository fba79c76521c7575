package csvfile

import (
	"errors"
	"runtime"
	"strings"
	"testing"
)

// bytesAllocated returns how much memory a function asks for in all.
func bytesAllocated(run func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	run()
	runtime.ReadMemStats(&after)

	return after.TotalAlloc - before.TotalAlloc
}

func TestARowCostsLittleMoreThanItsValue(t *testing.T) {
	const rows = 5000
	source := sourceOf("user,role,scope\n" + strings.Repeat("a,r,1\n", rows))

	perRow := bytesAllocated(func() { _, _ = Permits(source, "app", "") }) / rows
	if perRow > 500 {
		t.Errorf("a row takes %d bytes", perRow)
	}
}

func TestRowsBeyondTheLimitAreNotRead(t *testing.T) {
	source := sourceOf("group,user\n" + strings.Repeat("a,b\n", 100) + "\"an open quote\n\n.")
	source.MaxRows = 99
	if _, err := Members(source); !errors.Is(err, ErrTooManyRows) {
		t.Errorf("got %v", err)
	}

	source = sourceOf("group,user\n" + strings.Repeat("a,b\n\n,\n", 100))
	source.MaxRows = 100
	if result, err := Members(source); err != nil || len(result.Rows) != 100 {
		t.Errorf("at the limit, got %d rows and %v", len(result.Rows), err)
	}
}

func TestAnOutsizedFileGetsAShortAnswer(t *testing.T) {
	const head = "user,role\na,r\n"
	long := strings.Repeat("x", 10_000)

	for _, c := range []struct{ name, text, want string }{
		{"a huge line", head + "\n\n" + strings.Repeat(",", maxRecordSize+1), "f:5: this line is longer than 1 MiB"},
		{"a quote left open", head + "\"b,r\n" + strings.Repeat(long+"\n", 110), "f:3: a value runs over several lines"},
		{"very many columns", head + "b,r" + strings.Repeat(",", maxCells), "f:3: this line has more than 16384 columns"},
		{"a long value", head + long + ",r", "it is longer than 1200 bytes"},
		{"a long heading", "user,role," + long, "remove it, since the columns are"},
		{"a fault in every row", head + strings.Repeat("b,\n", 1000), "f:22: give either a role or a privilege"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := describePermits(c.text); !strings.Contains(got, c.want) || len(got) > 2000 {
				t.Errorf("got %d bytes: %.300s; want %s", len(got), got, c.want)
			}
		})
	}
}

func TestManyTitlesAreCounted(t *testing.T) {
	result, err := Members(sourceOf(strings.Repeat("a title\n", 1000) + "agents,007\n"))
	if err != nil || len(result.Rows) != 1 || len(result.Warnings) != maxTitleLines+1 {
		t.Fatalf("got %d rows, %d warnings and %v", len(result.Rows), len(result.Warnings), err)
	}

	if got := result.Warnings[maxTitleLines]; got != "f:1001: 970 more lines above this one were skipped as titles" {
		t.Errorf("got %s", got)
	}
}
