package store

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// Open connects to nothing, so these servers need not exist.
func TestNameHoldsNoPassword(t *testing.T) {
	cases := []struct{ name, url, want string }{
		{"before the host", "postgres://u:hunter2@db.test/policy", "postgres://db.test:5432/policy"},
		{"with an at sign", "postgresql://u:a@hunter2@db.test:6432/policy", "postgres://db.test:6432/policy"},
		{"as a parameter", "postgres://db.test/policy?password=hunter2", "postgres://db.test:5432/policy"},
		{"as an encoded parameter", "postgres://db.test/policy?%70assword=hunter2", "postgres://db.test:5432/policy"},
		{"of a key", "postgres://db.test/policy?sslpassword=hunter2", "postgres://db.test:5432/policy"},
		{"in the fragment", "postgres://db.test/policy#hunter2", "postgres://db.test:5432/policy"},
		{"after an encoded colon", "postgres://u%3Ahunter2@db.test", "postgres://db.test:5432/u..."},
		{"in a nested URL", "postgres://db.test?dbname=postgres://u:hunter2%40h/d", "postgres://db.test:5432/postgres..."},
		{"beside an IPv6 address", "postgres://u:hunter2@[::1]:5433/policy", "postgres://[::1]:5433/policy"},
		{"beside a socket", "postgres://u:hunter2@/policy?host=/run/pg", "postgres://%2Frun%2Fpg:5432/policy"},
		{"beside several hosts", "postgres://u:hunter2@/policy?host=a.test,b.test&port=1,2", "postgres://a.test:1,b.test:2/policy"},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			if got := open(t, &testbed.Database{URL: c.url}).Name(); got != c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}

func TestAMisplacedPasswordIsAnErrorAndNotQuoted(t *testing.T) {
	cases := map[string]string{
		"no question mark":   "postgres://db.test/policy&password=hunter2",
		"two question marks": "postgres://db.test/policy?sslmode=disable?password=hunter2",
		"a space":            "postgres://db.test/policy?user=u password=hunter2",
		"a semicolon":        "postgres://db.test;Password=hunter2",
	}

	for name, url := range cases {
		t.Run(name, func(t *testing.T) {
			_, err := Open(url)
			if err == nil || strings.Contains(err.Error(), "hunter2") {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestNameIsAnAbsolutePath(t *testing.T) {
	folder := t.TempDir()
	t.Chdir(folder)

	got := open(t, &testbed.Database{URL: "sqlite:postern.db"}).Name()
	if want := "sqlite:" + filepath.Join(folder, "postern.db"); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestOnlyANewDatabaseIsReportedAsCreated(t *testing.T) {
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		created := 0
		s := open(t, db)
		s.OnCreate = func() { created++ }

		before, err := s.Schema(t.Context())
		testbed.Must(t, err)

		testbed.Must(t, s.Migrate(t.Context()))
		testbed.Must(t, s.Migrate(t.Context()))
		if !before.IsNew() || created != 1 {
			t.Errorf("the database %s, and was created %d times", before, created)
		}

		db.Exec(t, "DELETE FROM schema_versions WHERE version > 1")
		after, err := s.Schema(t.Context())
		if err != nil || after != Outdated {
			t.Errorf("at version 1, the database %s: %v", after, err)
		}
	})
}
