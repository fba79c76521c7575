package cli

import (
	"github.com/spf13/cobra"

	"github.com/postern/postern/pkg/internal/admin"
)

func (o *options) applicationCommand() *cobra.Command {
	return commandGroup("application", "Remove or rename an application",
		o.removeApplicationCommand(), o.renameApplicationCommand())
}

func (o *options) removeApplicationCommand() *cobra.Command {
	return o.changes(&cobra.Command{
		Use:   "rm APPLICATION",
		Short: "Remove an application with its rules, permits, labels and tokens",
		Long: "Removes an application with its rules, permits, labels and tokens.\n" +
			"postern policy rollback brings back all but the tokens.",
		Example: "  postern application rm media --dry-run",
		Args:    arguments(1, 1),
	}, func(cmd *cobra.Command, s *services, args []string, how admin.Options) (*admin.Result, error) {
		return s.admin.DeleteApplication(cmd.Context(), actor(), args[0], how)
	})
}

func (o *options) renameApplicationCommand() *cobra.Command {
	return o.changes(&cobra.Command{
		Use:     "rename APPLICATION NAME",
		Short:   "Rename an application; its rules, permits, labels and tokens go along",
		Example: "  postern application rename media videos --dry-run",
		Args:    arguments(2, 2),
	}, func(cmd *cobra.Command, s *services, args []string, how admin.Options) (*admin.Result, error) {
		return s.admin.RenameApplication(cmd.Context(), actor(), args[0], args[1], how)
	})
}
