package cli

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/postern/postern/pkg/internal/config"
	"github.com/postern/postern/pkg/internal/doctor"
)

func (o *options) initCommand() *cobra.Command {
	var url, base string
	cmd := &cobra.Command{
		Use:   "init",
		Short: "Write a commented config file, by default ./postern.yaml",
		Args:  arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if !cmd.Flags().Changed("base-dn") && !config.NeedsBaseDN(url) {
				base = "" // the example would replace the URL's own
			}

			path := cmp.Or(o.configPath, "postern.yaml")
			if err := writeNewConfig(path, config.Template(url, base, rand.Text()+rand.Text())); err != nil {
				return err
			}

			announceNewConfig(cmd.ErrOrStderr(), path)
			fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s. Fill in your directory, then run: postern doctor --config %s USER\n",
				path, shellQuote(path))
			return nil
		},
	}

	cmd.Flags().StringVar(&url, "ldap-url", "ldaps://ldap.example.org", "the directory's `URL`")
	cmd.Flags().StringVar(&base, "base-dn", "dc=example,dc=org", "the `DN` below which people are found")
	return cmd
}

// writeNewConfig creates a file that only its owner can read, and never replaces one.
func writeNewConfig(path, text string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, os.ErrExist) {
		return fmt.Errorf("%s exists already, and was left alone; name another file with --config", path)
	}
	if err != nil {
		return err
	}

	_, writeErr := file.WriteString(text)
	closeErr := file.Close()
	return errors.Join(writeErr, closeErr)
}

// announceNewConfig gives the full path of a file that init wrote, and warns if it hides the system's.
func announceNewConfig(w io.Writer, path string) {
	fmt.Fprintln(w, "Config file:", printable(config.SourceOf(path, nil).File))

	if hidden := config.HiddenBy(path); hidden != "" {
		fmt.Fprintf(w, "warning: commands that are run in its folder will read it instead of %s\n", hidden)
	}
}

func (o *options) doctorCommand() *cobra.Command {
	return o.printsData(&cobra.Command{
		Use:   "doctor [USER]",
		Short: "Check each dependency, and show what a person resolves to",
		Args:  arguments(0, 1),
		RunE: o.open(func(cmd *cobra.Command, s *services, args []string) error {
			origin := doctor.Origin{Source: o.source(), FirstApply: o.firstApply()}
			report := doctor.Examine(cmd.Context(), o.loaded, origin, s.admin, strings.Join(args, ""))

			err := o.print(cmd, report, func(w io.Writer) { printFindings(w, report) })
			if report.Failed() {
				return errors.New("some checks failed")
			}
			return err
		}),
	})
}

func printFindings(w io.Writer, report *doctor.Report) {
	for _, finding := range report.Findings {
		fmt.Fprintf(w, "%-8s %-12s %s\n", finding.Result, finding.Subject, printable(finding.Detail))
	}

	if report.Person != nil {
		fmt.Fprintln(w)
		printPerson(w, report.Person, report.LocalGroups)
	}
}
