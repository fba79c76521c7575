package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

func TestSource(t *testing.T) {
	etc := t.TempDir()
	stray := t.TempDir()
	empty := t.TempDir()
	system := testbed.Write(t, etc, "postern.yaml", "")
	local := testbed.Write(t, stray, "postern.yaml", "")
	absent := filepath.Join(empty, "absent.yaml")

	linked := t.TempDir()
	link := filepath.Join(linked, "postern.yaml")
	testbed.Must(t, os.Symlink(system, link))

	cases := []struct {
		name, folder, system, flag, variable string
		want                                 Source
		warning                              string
	}{
		{name: "the system's file", folder: empty, system: system, want: Source{File: system}},
		{name: "a local file alone", folder: stray, system: absent, want: Source{File: local}},
		{name: "a local file hides the system's", folder: stray, system: system, want: Source{File: local, Hidden: system}, warning: "give --config " + system},
		{name: "a local file is named by the flag", folder: stray, system: system, flag: "postern.yaml", want: Source{File: local}},
		{name: "a local file is named by the variable", folder: stray, system: system, variable: "POSTERN_CONFIG=postern.yaml", want: Source{File: local}},
		{name: "in the system's folder", folder: etc, system: system, want: Source{File: system}},
		{name: "a link to the system's file", folder: linked, system: system, want: Source{File: link}},
		{name: "no file", folder: empty, system: absent, warning: "the one in the current folder"},
		{name: "no file and an empty variable", folder: empty, system: absent, variable: "POSTERN_DATABASE=", warning: "the one in the current folder"},
		{name: "no file and a variable", folder: empty, system: absent, variable: "POSTERN_DATABASE=sqlite:x", want: Source{DatabaseVariable: "POSTERN_DATABASE"}},
	}

	usual := systemPath
	t.Cleanup(func() { systemPath = usual })

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			t.Chdir(c.folder)
			systemPath = c.system

			got := SourceOf(c.flag, []string{c.variable})
			if got != c.want {
				t.Errorf("got %+v, want %+v", got, c.want)
			}

			if (got.Warning() == "") != (c.warning == "") || !strings.Contains(got.Warning(), c.warning) {
				t.Errorf("the warning is %q, want %q", got.Warning(), c.warning)
			}

			settings, err := Load(c.flag, []string{c.variable})
			testbed.Must(t, err)
			if settings.File != c.want.File {
				t.Errorf("Load read %q, want %q", settings.File, c.want.File)
			}
		})
	}
}
