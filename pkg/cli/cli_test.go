package cli

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/postern/postern/integrations/testbed"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"postern": func() { os.Exit(Main()) }})
}

// TestCommands runs testdata/*.txtar. There, "directory" starts slapd and points
// the settings at it, and "sql" runs a statement or prints a query's one value.
// The condition [system-config] holds on a machine where Postern is installed.
func TestCommands(t *testing.T) {
	testbed.Program(t, "slapd")
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			db := testbed.SQLite(t)
			env.Values["db"] = db
			env.Vars = append(env.Vars, "POSTERN_DATABASE="+db.URL, "GORACE=atexit_sleep_ms=0")
			return os.WriteFile(env.WorkDir+"/cases.yaml", []byte(testbed.PolicyYAML), 0o600)
		},
		Condition: func(name string) (bool, error) {
			if name != "system-config" {
				return false, fmt.Errorf("unknown condition %q", name)
			}

			_, err := os.Stat("/etc/postern/postern.yaml")

			return err == nil, nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"directory": func(ts *testscript.TestScript, _ bool, files []string) {
				ldif := ""
				for _, file := range files {
					ldif += ts.ReadFile(file)
				}

				slapd := testbed.StartSlapd(t, ldif)
				ts.Setenv("POSTERN_LDAP_URLS", slapd.URL)
				ts.Setenv("POSTERN_LDAP_BASE_DN", testbed.BaseDN)
				ts.Setenv("POSTERN_LDAP_ATTRIBUTES", "employeeNumber")
				ts.Setenv("LDAPS", slapd.TLSURL)
				ts.Setenv("MISNAMED", strings.Replace(slapd.TLSURL, "127.0.0.1", "localhost", 1))
				ts.Setenv("UNUSED", testbed.FreeAddress(t))
				ts.Setenv("CA", slapd.Certificate.File)
			},
			"sql": func(ts *testscript.TestScript, _ bool, args []string) {
				db := ts.Value("db").(*testbed.Database)
				statement := strings.ReplaceAll(args[0], `"`, "'")
				if !strings.HasPrefix(statement, "SELECT") {
					_, err := db.SQL.Exec(statement)
					ts.Check(err)
					return
				}

				var value string
				ts.Check(db.SQL.QueryRow(statement).Scan(&value))
				fmt.Fprintln(ts.Stdout(), value)
			},
		},
	})
}

func TestTheReferenceHasEveryCommandAndFlag(t *testing.T) {
	reference := testbed.Shipped(t, "docs/reference.md")
	for _, cmd := range leafCommands(newRoot()) {
		t.Run(cmd.CommandPath(), func(t *testing.T) {
			line := regexp.MustCompile("(?m)^\\| `" + cmd.CommandPath() + "[ `].*").FindString(reference)
			if line == "" {
				t.Fatal("the command is missing")
			}

			cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
				if flag.Name != "json" && !strings.Contains(line, "--"+flag.Name) {
					t.Errorf("--%s is missing", flag.Name)
				}
			})
		})
	}
}

// leafCommands returns the commands beneath one that do something themselves, and are not hidden.
func leafCommands(parent *cobra.Command) []*cobra.Command {
	var leaves []*cobra.Command
	for _, cmd := range parent.Commands() {
		if cmd.HasSubCommands() {
			leaves = append(leaves, leafCommands(cmd)...)
		} else if !cmd.Hidden {
			leaves = append(leaves, cmd)
		}
	}
	return leaves
}
