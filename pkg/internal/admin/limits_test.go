package admin_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/control"
)

const carolsCourse = "2026F/CS1"

var previewOnly = admin.Options{DryRun: true}

// numbered returns a line for each number from first up to, but not including, end.
func numbered(format string, first, end int) string {
	var text strings.Builder
	for i := first; i < end; i++ {
		fmt.Fprintf(&text, format+"\n", i)
	}
	return text.String()
}

// classOf returns a file that makes the people u<first> to u<end-1> students in a section of carol's course.
func classOf(first, end int) admin.Import {
	return roster("", "user,role,scope\n"+numbered("u%d,student,"+carolsCourse+"/1", first, end))
}

func replacing(file admin.Import) admin.Import {
	file.ReplaceScope = carolsCourse + "/1"
	return file
}

func limitedServer(t *testing.T, limits admin.Limits) *admintest.Bed {
	t.Helper()

	b := admintest.NewServer(t)
	b.Admin.Limits = limits
	return b
}

// heapUsedBy returns how many bytes a function allocates in all.
func heapUsedBy(run func()) float64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	run()
	runtime.ReadMemStats(&after)

	return float64(after.TotalAlloc - before.TotalAlloc)
}

func TestAnUploadHasALimitOnRows(t *testing.T) {
	b := limitedServer(t, admin.Limits{PermitRows: 3, MemberRows: 3, RuleRows: 3})
	command := &admin.Service{DB: control.Database{Store: b.DB.Store, Empty: b.DB.Empty}}

	for kind, format := range map[string]string{
		"permits": "application,user,role\n%s", "members": "%s", "rules": "application,group,path\n%s",
	} {
		row := map[string]string{"permits": "media,u%d,student", "members": "g,u%d", "rules": "wiki,staff,/%d"}[kind]
		file := func(rows int) admin.Import { return csv(kind, fmt.Sprintf(format, numbered(row, 0, rows))) }

		_, err := b.Admin.Import(t.Context(), operator, file(4), plainly)
		admintest.WantError(t, err, control.Invalid, "may have 3 rows, and this has more; split it")

		must(b.Admin.Import(t.Context(), operator, file(3), plainly))
		wantEqual(t, must(command.Import(t.Context(), operator, file(4), plainly)).Added, 1)
	}
}

func TestAShortFileCannotStandForAHugeChange(t *testing.T) {
	b := limitedServer(t, admin.Limits{PermitRows: 8, Groups: 3})

	_, err := b.Admin.Import(t.Context(), operator, csv("members", numbered("g%d,bob", 0, 4)), plainly)
	admintest.WantError(t, err, control.Invalid, "may name 3 groups")
	must(b.Admin.Import(t.Context(), operator, csv("members", numbered("g%d,bob", 0, 3)), plainly))

	file := roster(strings.Repeat("x", 1024), "user,role\n"+numbered("u%d,student", 0, 3))
	_, err = b.Admin.Import(t.Context(), operator, file, plainly)
	admintest.WantError(t, err, control.Invalid, "may have 2 rows")
}

func TestAManagerCannotGrowThePolicyWithoutEnd(t *testing.T) {
	b := limitedServer(t, admin.Limits{Permits: 13}) // it has three
	carol := b.Actor(t, "carol")
	importing := func(file admin.Import, options admin.Options) error {
		return errorOf(b.Admin.Import(t.Context(), carol, file, options))
	}
	granting := func(actor control.Actor) error {
		return errorOf(b.Admin.AddPermit(t.Context(), actor, student("zoe", carolsCourse), plainly))
	}
	const full = "would exceed max_permits (13)"

	long := roster(carolsCourse+"/"+strings.Repeat("x", 400), "user,role\na,student\nb,student")
	admintest.WantError(t, importing(long, plainly), control.Conflict, full)
	manyEnds := roster(carolsCourse+"/2", "user,role,until\n"+numbered("a,student,%d-01-01", 2100, 2104))
	admintest.WantError(t, importing(manyEnds, plainly), control.Conflict, full)

	testbed.Must(t, importing(classOf(0, 10), plainly))
	admintest.WantError(t, importing(classOf(10, 11), previewOnly), control.Conflict, full)
	admintest.WantError(t, importing(classOf(10, 11), plainly), control.Conflict, full)
	admintest.WantError(t, granting(carol), control.Conflict, full)

	// Both cures work: a superadmin may go beyond the limit, and removing makes room.
	testbed.Must(t, granting(b.Actor(t, "alice")))
	testbed.Must(t, importing(classOf(0, 10), plainly))
	testbed.Must(t, importing(replacing(classOf(5, 15)), plainly))
	must(b.Admin.DeletePermit(t.Context(), carol, "media", permitOf(t, b, "zoe").ID, plainly))
	testbed.Must(t, importing(replacing(classOf(5, 14)), plainly))
	testbed.Must(t, granting(carol))
}

func TestAManagerCannotStoreUnusablePermitsWithoutEnd(t *testing.T) {
	b := limitedServer(t, admin.Limits{Unusable: 3})
	carol := b.Actor(t, "carol")
	unusable := func(first, end int) admin.Import {
		return roster("", "principal,role,scope\n"+numbered("attr:a%d=1,student,"+carolsCourse, first, end))
	}

	wantWarning(t, must(b.Admin.Import(t.Context(), carol, unusable(0, 3), plainly)), `file.csv:4: warning: application media`)

	_, err := b.Admin.Import(t.Context(), carol, unusable(3, 4), plainly)
	admintest.WantError(t, err, control.Conflict, "more than 3 stored rows could not be used")
	must(b.Admin.Import(t.Context(), carol, classOf(0, 4), plainly))
}

func TestAnInstanceLeavesHugeRemovalsToTheCommand(t *testing.T) {
	b := limitedServer(t, admin.Limits{Removed: 3, Undone: 3})
	command := &admin.Service{DB: control.Database{Store: b.DB.Store, Empty: b.DB.Empty}}
	must(b.Admin.Import(t.Context(), operator, classOf(0, 4), plainly))

	_, err := b.Admin.Import(t.Context(), operator, replacing(classOf(9, 10)), plainly)
	admintest.WantError(t, err, control.Conflict, "would remove more than 3 rows")
	wantEqual(t, must(b.Admin.Import(t.Context(), operator, replacing(classOf(0, 1)), previewOnly)).Removed, 3)

	_, err = b.Admin.RetireScope(t.Context(), operator, "media", carolsCourse+"/1", plainly)
	admintest.WantError(t, err, control.Conflict, "would remove more than 3 rows")
	wantEqual(t, must(command.RetireScope(t.Context(), operator, "media", carolsCourse+"/1", previewOnly)).Removed, 4)

	_, err = b.Admin.RenameApplication(t.Context(), operator, "media", "videos", plainly)
	admintest.WantError(t, err, control.Conflict, "use postern application rename")
	must(command.RenameApplication(t.Context(), operator, "media", "videos", previewOnly))

	_, err = b.Admin.Undo(t.Context(), operator, 2, plainly)
	admintest.WantError(t, err, control.Conflict, "run postern policy rollback --undo 2")
	wantEqual(t, must(command.Undo(t.Context(), operator, 2, plainly)).Removed, 4)
}

func TestAnImportCountsWhatItDoesNotList(t *testing.T) {
	b := limitedServer(t, admin.Limits{Listed: 2})

	result := must(b.Admin.Import(t.Context(), operator, csv("members", numbered("g,u%d", 0, 5)+"Admins,bob"), plainly))
	wantEqual(t, []int{result.Added, len(result.Changes)}, []int{8, 2})
	wantWarning(t, result, `file.csv:6: warning: the superadmins setting names the local group "Admins"`)
}

func TestALargeImportFindsWhatIsStored(t *testing.T) {
	check := func(t *testing.T, b *admintest.Bed) {
		must(b.Admin.Import(t.Context(), operator, classOf(0, 10), plainly))

		twice := classOf(5, 505)
		twice.Source.Data = append(twice.Source.Data, numbered("u%d,student,"+carolsCourse+"/1", 500, 510)...)
		wantEqual(t, must(b.Admin.Import(t.Context(), operator, twice, plainly)).Added, 500)
		wantEqual(t, latestRevision(t, b).Count, 500)
	}

	t.Run("server", func(t *testing.T) { check(t, admintest.NewServer(t)) })
	onEachEngine(t, func(t *testing.T, b *admintest.Bed, _ *testbed.Database) { check(t, b) })
}

func TestEveryBatchOfAnImportIsTried(t *testing.T) {
	b := admintest.NewServer(t)
	b.Admin.Directory = nil

	file := classOf(0, 5001)
	wantEqual(t, must(b.Admin.Import(t.Context(), operator, file, previewOnly)).Added, 5001)

	file.Source.Data = append(file.Source.Data, "bob,wizard,2026F"...)
	_, err := b.Admin.Import(t.Context(), operator, file, plainly)
	admintest.WantError(t, err, control.Invalid, `file.csv:5003: application media, permit "user:bob has role wizard on 2026F"`)
}

func TestAnImportStopsLookingForMistakesAndSaysSo(t *testing.T) {
	b := limitedServer(t, admin.ServerLimits(1_000_000))
	b.Admin.Directory = nil

	file := roster("", "user,role\n"+numbered("a;%d,student", 0, 2100))
	result := must(b.Admin.Import(t.Context(), operator, file, previewOnly))
	wantEqual(t, []int{result.Added, len(result.Warnings)}, []int{2100, 12})
	wantWarning(t, result, "file.csv:2002: warning: from this row on, no more mistakes")
}

func TestASmallImportDoesNotReadTheStoredPermits(t *testing.T) {
	b := admintest.NewServer(t)
	b.Admin.Directory = nil
	cost := func() float64 {
		return heapUsedBy(func() { must(b.Admin.Import(t.Context(), operator, classOf(0, 501), previewOnly)) })
	}

	alone := cost()
	must(b.Admin.Import(t.Context(), operator, classOf(1000, 3000), plainly))
	if amongMany := cost(); amongMany > 1.3*alone {
		t.Errorf("it takes %.0f bytes alone, and %.0f among 2,000 permits", alone, amongMany)
	}
}

func TestManyOwnersCostInProportion(t *testing.T) {
	// Comparing names this long allocates, which lets memory stand for the comparisons.
	group := strings.Repeat("g", 200) + "%[1]d"
	const application = "  a%[1]d: {sites: a%[1]d.example.org, rules: [{path: '/**', allow: anyone}]}"

	b := admintest.NewServer(t)
	b.Admin.Directory = nil
	diff := func(text string) { must(b.Admin.Diff(t.Context(), operator, admintest.Parse(t, "version: 1\n"+text))) }

	for name, run := range map[string]func(count int){
		"groups in an import": func(count int) {
			must(b.Admin.Import(t.Context(), operator, csv("members", numbered(group+",bob", 0, count)), previewOnly))
		},
		"groups in a file":       func(count int) { diff("groups:\n" + numbered("  "+group+": [bob]", 0, count)) },
		"applications in a file": func(count int) { diff("applications:\n" + numbered(application, 0, count)) },
	} {
		t.Run(name, func(t *testing.T) {
			few := heapUsedBy(func() { run(50) })
			many := heapUsedBy(func() { run(500) })
			if many > 14*few {
				t.Errorf("ten times as many cost %.0f times as much", many/few)
			}
		})
	}
}

func TestAnUploadOfRulesHasALimitOnSegments(t *testing.T) {
	b := limitedServer(t, admin.Limits{Segments: 8})
	file := func(rows int) admin.Import {
		return csv("rules", "application,group,path\n"+numbered("wiki,staff,/a/%d/b/**", 0, rows))
	}

	_, err := b.Admin.Import(t.Context(), operator, file(3), plainly)
	admintest.WantError(t, err, control.Invalid, "may have 8 segments in all, and these have 12")
	must(b.Admin.Import(t.Context(), operator, file(2), plainly))
}
