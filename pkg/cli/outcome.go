package cli

import (
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/postern/postern/pkg/internal/admin"
)

// changes makes a command of a function that changes the policy, with --dry-run, --json and progress.
func (o *options) changes(cmd *cobra.Command, change func(*cobra.Command, *services, []string, admin.Options) (*admin.Outcome, error)) *cobra.Command {
	var dryRun bool
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "list the changes, and make none")
	cmd.RunE = o.modify(func(cmd *cobra.Command, s *services, args []string) error {
		outcome, err := change(cmd, s, args, admin.Options{DryRun: dryRun, Progress: progress(cmd)})
		if err != nil {
			return err
		}
		return o.print(cmd, outcome, func(w io.Writer) {
			const few = 20
			if dryRun || len(outcome.Changes) <= few {
				printLines(w, outcome.Changes)
			}
			if printLines(w, outcome.Warnings); dryRun {
				fmt.Fprintf(w, "Nothing was changed. Without --dry-run: %s.\n", tally(outcome))
			} else {
				fmt.Fprintf(w, "Done: %s.\n", tally(outcome))
			}
		})
	})
	return o.printsData(cmd)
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

func tally(outcome *admin.Outcome) string {
	if len(outcome.Changes) == 0 {
		return "no changes"
	}
	return fmt.Sprintf("%d added, %d changed, %d removed", outcome.Added, outcome.Changed, outcome.Removed)
}
