package cli

import (
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/postern/postern/pkg/internal/admin"
)

// A changer is the part of a command that changes the policy.
type changer func(cmd *cobra.Command, s *services, args []string, how admin.Options) (*admin.Result, error)

// changes completes a command that changes the policy, with --dry-run, --json and progress.
func (o *options) changes(cmd *cobra.Command, change changer) *cobra.Command {
	var dryRun bool
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "list the changes, and make none")

	cmd.RunE = o.modify(func(cmd *cobra.Command, s *services, args []string) error {
		result, err := change(cmd, s, args, admin.Options{DryRun: dryRun, Progress: progress(cmd)})
		if err != nil {
			return err
		}

		if dryRun {
			return o.print(cmd, result, func(w io.Writer) { printDryRun(w, result) })
		}
		return o.print(cmd, result, func(w io.Writer) { printDone(w, result) })
	})
	return o.printsData(cmd)
}

func printDryRun(w io.Writer, result *admin.Result) {
	printLines(w, result.Changes)
	printLines(w, result.Warnings)
	fmt.Fprintf(w, "Nothing was changed. Without --dry-run: %s.\n", tally(result))
}

func printDone(w io.Writer, result *admin.Result) {
	const few = 20
	if len(result.Changes) <= few {
		printLines(w, result.Changes)
	}
	printLines(w, result.Warnings)
	fmt.Fprintf(w, "Done: %s.\n", tally(result))
}

// progress reports on a large write: at its start, and then each second.
func progress(cmd *cobra.Command) func(done, total int) {
	const large = 10_000
	var last time.Time
	return func(done, total int) {
		if total >= large && time.Since(last) >= time.Second {
			fmt.Fprintf(cmd.ErrOrStderr(), "Writing: %d of %d rows\n", done, total)
			last = time.Now()
		}
	}
}

func printLines[T any](w io.Writer, lines []T) {
	for _, line := range lines {
		fmt.Fprintln(w, printable(fmt.Sprint(line)))
	}
}

func tally(result *admin.Result) string {
	if len(result.Changes) == 0 {
		return "no changes"
	}
	return fmt.Sprintf("%d added, %d changed, %d removed", result.Added, result.Changed, result.Removed)
}
