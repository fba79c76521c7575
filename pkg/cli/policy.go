package cli

import (
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/policyfile"
	"github.com/postern/postern/pkg/internal/store"
)

func (o *options) policyCommand() *cobra.Command {
	return commandGroup("policy", "Work with policy files and the history",
		o.checkCommand(), o.testCommand(), o.diffCommand(), o.applyCommand(),
		o.exportCommand(), o.historyCommand(), o.rollbackCommand())
}

// A fileAction is the part of a command that works on a policy file.
type fileAction func(cmd *cobra.Command, s *services, file *policyfile.File) error

// onFile makes a command whose argument names a policy file. The database need not exist: the file
// may be a new installation's first, or be checked far from any server.
func (o *options) onFile(name, short string, run fileAction) *cobra.Command {
	return o.printsData(&cobra.Command{
		Use:   name + " FILE",
		Short: short,
		Args:  arguments(1, 1),
		RunE: o.open(func(cmd *cobra.Command, s *services, args []string) error {
			o.announce(cmd, s.db.Store)

			file, err := policyfile.Load(args[0])
			if err != nil {
				return err
			}
			return run(cmd, s, file)
		}),
	})
}

// previewFile is onFile for a command that changes nothing. It says so if there is no stored policy to start from.
func (o *options) previewFile(name, short string, run fileAction) *cobra.Command {
	return o.onFile(name, short, func(cmd *cobra.Command, s *services, file *policyfile.File) error {
		schema, err := s.db.Store.Schema(cmd.Context())
		if err == nil && schema != store.Current { // each command has its own answer to an outage
			fmt.Fprintf(cmd.ErrOrStderr(), "The database %s, so the file is compared with an empty policy.\n", schema)
		}

		return run(cmd, s, file)
	})
}

// prepareToCreate sees to it that a new database is announced, and is not made for a file that will be refused.
func (o *options) prepareToCreate(cmd *cobra.Command, s *services, file *policyfile.File, how admin.ApplyOptions) error {
	schema, err := s.db.Store.Schema(cmd.Context())
	if err != nil || !schema.IsNew() {
		return err
	}

	s.db.Store.OnCreate = func() {
		fmt.Fprintf(cmd.ErrOrStderr(), "Created a new database: %s\nIf you meant an existing one, %s.\n",
			printable(s.db.Store.Name()), o.source().Cure())
	}

	return s.admin.Rehearse(cmd.Context(), actor(), file, how)
}

func (o *options) applyCommand() *cobra.Command {
	var how admin.ApplyOptions
	apply := func(cmd *cobra.Command, s *services, file *policyfile.File) error {
		return o.applyFile(cmd, s, file, how)
	}

	cmd := o.onFile("apply", "Make the database say what a policy file says", apply)
	cmd.Long = "Replaces the groups and applications that the file names, in one transaction, if its tests pass.\n" +
		"A list that the file leaves out (permits, say) is left alone.\n" +
		"If the database does not exist, it is made, and the command says so."

	cmd.Flags().BoolVar(&how.Prune, "prune", false, "also remove rows that were written by other means")
	cmd.Flags().BoolVar(&how.SkipTests, "skip-tests", false, "do not run the file's tests")
	return cmd
}

func (o *options) applyFile(cmd *cobra.Command, s *services, file *policyfile.File, how admin.ApplyOptions) error {
	if err := o.prepareToCreate(cmd, s, file, how); err != nil {
		return err
	}

	how.Progress = progress(cmd)
	result, err := s.admin.Apply(cmd.Context(), actor(), file, how)
	if err != nil {
		return err
	}

	return o.print(cmd, result, func(w io.Writer) {
		printLines(w, changedSettings(result))
		printLines(w, result.Warnings)
		fmt.Fprintf(w, "Applied %s: %s.\n", file.Name, tally(result))
	})
}

// changedSettings returns the changes to the settings of existing applications. One of them may hold
// a great deal, which a count would hide.
func changedSettings(result *admin.Result) []admin.Change {
	var changes []admin.Change
	for _, change := range result.Changes {
		if change.Table == store.ApplicationsTable && change.Action == admin.Changed {
			changes = append(changes, change)
		}
	}
	return changes
}

func (o *options) checkCommand() *cobra.Command {
	return o.previewFile("check", "Report a policy file's errors and warnings", o.validateFile)
}

func (o *options) validateFile(cmd *cobra.Command, s *services, file *policyfile.File) error {
	result, err := s.admin.ValidateFile(cmd.Context(), actor(), file)
	if err != nil {
		return err
	}

	return o.print(cmd, result, func(w io.Writer) {
		printLines(w, result.Warnings)
		fmt.Fprintf(w, "%s is valid. Applying it: %s.\n", file.Name, tally(result))
	})
}

func (o *options) diffCommand() *cobra.Command {
	return o.previewFile("diff", "List the rows that applying a policy file would change", o.diffFile)
}

func (o *options) diffFile(cmd *cobra.Command, s *services, file *policyfile.File) error {
	result, err := s.admin.Diff(cmd.Context(), actor(), file)
	if err != nil {
		return err
	}

	return o.print(cmd, result, func(w io.Writer) {
		for _, change := range result.Changes {
			line := printable(change.String())
			if change.Foreign {
				line += " (no policy file wrote it, so this needs --prune)"
			}
			fmt.Fprintln(w, line)
		}

		printLines(w, result.Warnings)
		fmt.Fprintf(w, "Applying %s: %s.\n", file.Name, tally(result))
	})
}

func (o *options) testCommand() *cobra.Command {
	return o.previewFile("test", "Run a policy file's tests", o.testFile)
}

func (o *options) testFile(cmd *cobra.Command, s *services, file *policyfile.File) error {
	results, err := s.admin.Test(cmd.Context(), actor(), file)
	if err != nil {
		return err
	}
	if len(results) == 0 {
		return fmt.Errorf("%s has no tests; add some, as in tests: [{user: bob, url: https://host/path, expect: allow}]",
			file.Name)
	}

	notPassed := slices.DeleteFunc(slices.Clone(results), func(r admin.TestResult) bool { return r.Result == admin.Passed })
	err = o.print(cmd, results, func(w io.Writer) {
		printLines(w, notPassed)
		fmt.Fprintf(w, "%d of %d tests passed.\n", len(results)-len(notPassed), len(results))
	})

	if len(notPassed) > 0 {
		return fmt.Errorf("not all tests of %s passed", file.Name)
	}
	return err
}

func (o *options) exportCommand() *cobra.Command {
	return o.printsData(&cobra.Command{
		Use:   "export",
		Short: "Print the whole policy as a file; applying that changes nothing",
		Args:  arguments(0, 0),
		RunE: o.inspect(func(cmd *cobra.Command, s *services, _ []string) error {
			file, err := s.admin.Export(cmd.Context(), actor())
			if err != nil {
				return err
			}

			warnOfLeftOut(cmd.ErrOrStderr(), file.LeftOut)
			if o.json {
				return file.WriteJSON(cmd.OutOrStdout())
			}
			return file.WriteYAML(cmd.OutOrStdout())
		}),
	})
}

func warnOfLeftOut(w io.Writer, rows []string) {
	const few = 20

	for _, row := range rows[:min(len(rows), few)] {
		fmt.Fprintln(w, "warning: left out, as it has no effect:", printable(row))
	}
	if len(rows) > few {
		fmt.Fprintf(w, "warning: left out %d more; an export in YAML lists them all at its end\n", len(rows)-few)
	}
}
