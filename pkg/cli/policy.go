package cli

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/policyfile"
)

func (o *options) policyCommand() *cobra.Command {
	return family("policy", "Check and apply policy files", o.applyCommand(), o.checkCommand())
}

// withFile makes a RunE of a function that works on the policy file that its argument names.
func (o *options) withFile(run func(*cobra.Command, *admin.Service, *policyfile.File) error) func(*cobra.Command, []string) error {
	return o.administer(func(cmd *cobra.Command, service *admin.Service, args []string) error {
		file, err := policyfile.Load(args[0])
		if err != nil {
			return err
		}
		return run(cmd, service, file)
	})
}

func (o *options) applyCommand() *cobra.Command {
	var prune bool
	cmd := o.printsData(&cobra.Command{
		Use:   "apply FILE",
		Short: "Make the database say what a policy file says",
		Long: "Replaces the groups and applications that the file names, in one transaction.\n" +
			"A list that the file leaves out (permits, say) is left alone.",
		Args: arguments(1, 1),
		RunE: o.withFile(func(cmd *cobra.Command, service *admin.Service, file *policyfile.File) error {
			plan, err := service.Apply(cmd.Context(), actor(), file, prune)
			if err != nil {
				return err
			}
			return o.print(cmd, plan, func(w io.Writer) {
				printLines(w, plan.Warnings)
				fmt.Fprintf(w, "Applied %s: %s.\n", file.Name, tally(plan.Changes))
			})
		}),
	})
	cmd.Flags().BoolVar(&prune, "prune", false, "also remove rows that were written by other means")
	return cmd
}

func (o *options) checkCommand() *cobra.Command {
	return o.printsData(&cobra.Command{
		Use:   "check FILE",
		Short: "Report a policy file's errors and warnings, and change nothing",
		Args:  arguments(1, 1),
		RunE: o.withFile(func(cmd *cobra.Command, service *admin.Service, file *policyfile.File) error {
			plan, err := service.Check(cmd.Context(), file)
			if err != nil {
				return err
			}
			return o.print(cmd, plan, func(w io.Writer) {
				printLines(w, plan.Warnings)
				fmt.Fprintf(w, "%s is valid. Applying it: %s.\n", file.Name, tally(plan.Changes))
			})
		}),
	})
}

func printLines[T any](w io.Writer, lines []T) {
	for _, line := range lines {
		fmt.Fprintln(w, line)
	}
}

func tally(changes []admin.Change) string {
	if len(changes) == 0 {
		return "no changes"
	}
	count := map[string]int{}
	for _, change := range changes {
		count[change.Action]++
	}
	return fmt.Sprintf("%d added, %d changed, %d removed", count[admin.Added], count[admin.Changed], count[admin.Removed])
}
