package policyfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/policy"
)

// rewrite parses a file, and writes it again.
func rewrite(t *testing.T, text string) string {
	t.Helper()
	f, err := Parse("p", []byte(text))
	testbed.Must(t, err)

	var out strings.Builder
	testbed.Must(t, f.WriteYAML(&out))
	return out.String()
}

func TestWriteYAMLSortsRowsAndGivesEachALine(t *testing.T) {
	got := rewrite(t, head+`    permits: {to: [user:bob, user:ann], privilege: view, scope: 010}
    rules:
      - {path: /b, deny: anyone, methods: [get, put]}
      - {path: /a, allow: anyone}
    privileges: {edit: , view: {scope_match: numeric}}
    scopes: {"<<": Arrows}
groups: {few: [b, a], many: [i, h, g, f, e, d, c, b, a]}`)

	const want = `version: 1
groups:
  few: [a, b]
  many:
    - a
    - b
    - c
    - d
    - e
    - f
    - g
    - h
    - i
applications:
  app:
    sites: []
    privileges: [edit, {name: view, scope_match: numeric}]
    roles: {}
    scopes:
      "<<": Arrows
    rules:
      - {path: /a, allow: anyone}
      - {path: /b, deny: anyone, methods: [GET, PUT]}
    permits:
      - {to: 'user:ann', privilege: view, scope: "010"}
      - {to: 'user:bob', privilege: view, scope: "010"}
`
	if got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

func TestWhatIsWrittenReadsBack(t *testing.T) {
	for name, text := range map[string]string{
		"the testbed's policy":            testbed.PolicyYAML,
		"a character that YAML must hide": head + `    scopes: {17: "a\uFFFEb"}`,
	} {
		t.Run(name, func(t *testing.T) {
			first := rewrite(t, text)
			if second := rewrite(t, first); second != first {
				t.Errorf("first:\n%s\nthen:\n%s", first, second)
			}
		})
	}
}

func TestLongListsAndOddKeysReadBack(t *testing.T) {
	keys := []string{"---", "...", "? a", "null", "a: b", "a\u2028b", strings.Repeat("k", 200)}
	app := Application{Application: policy.Application{Name: strings.Repeat("é", 100)}}
	app.Refusal.Message = "Ask:\n\n  the office\n---"

	file := &File{}
	for i, length := range []int{0, 8, 9, 256, 257, 513, 9} {
		group := Group{Name: keys[i]}
		for j := range length {
			group.Members = append(group.Members, policy.Member{Group: group.Name, User: fmt.Sprintf("%03d%s", j, keys[i])})
		}
		file.Groups = append(file.Groups, group)
	}
	slices.SortFunc(file.Groups, func(a, b Group) int { return strings.Compare(a.Name, b.Name) })
	file.Applications = []Application{app}

	for _, write := range []func(io.Writer) error{file.WriteYAML, file.WriteJSON} {
		var out bytes.Buffer
		testbed.Must(t, write(&out))
		read, err := Parse("p", out.Bytes())
		testbed.Must(t, err)

		if !reflect.DeepEqual(read.Groups, file.Groups) || read.Applications[0].Refusal != app.Refusal {
			t.Errorf("this reads back differently:\n%.2000s", &out)
		}
	}
}

// A heapMeter notes the most memory that is in use while it is written to.
type heapMeter struct {
	writes int
	peak   uint64
}

func (m *heapMeter) Write(p []byte) (int, error) {
	if m.writes%50 == 0 {
		m.peak = max(m.peak, liveHeap())
	}
	m.writes++
	return len(p), nil
}

func liveHeap() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

func TestWritingTakesLittleMemoryBesideTheRows(t *testing.T) {
	const rows = 10_000
	app := Application{Application: policy.Application{Name: "app"}}
	for i := range rows {
		app.Permits = append(app.Permits, policy.Permit{Principal: fmt.Sprint("user:u", i), Role: "student", Scope: "cs/101"})
	}
	file := &File{Applications: []Application{app}}

	for _, write := range []func(io.Writer) error{file.WriteYAML, file.WriteJSON} {
		before := liveHeap()
		meter := &heapMeter{peak: before}
		testbed.Must(t, write(meter))

		if perRow := (meter.peak - before) / rows; perRow > 50 {
			t.Errorf("writing holds %d bytes for each row", perRow)
		}
	}
}

func TestAFailedWriteIsAnError(t *testing.T) {
	reader, writer := io.Pipe()
	testbed.Must(t, reader.Close())

	for _, write := range []func(io.Writer) error{new(File).WriteYAML, new(File).WriteJSON} {
		if err := write(writer); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("got %v", err)
		}
	}
}
