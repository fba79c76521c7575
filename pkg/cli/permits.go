package cli

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/csvfile"
	"github.com/postern/postern/pkg/internal/policy"
)

func (o *options) importCommand() *cobra.Command {
	var file admin.Import
	cmd := o.changes(&cobra.Command{
		Use:     "import rules|members|permits FILE",
		Short:   "Add the rows of a CSV file, all or none",
		Example: "  postern import permits roster.csv --application media --replace-scope 2026F/CISC181/010 --dry-run",
		Args:    arguments(2, 2),
	}, func(cmd *cobra.Command, s *services, args []string, how admin.Options) (*admin.Result, error) {
		data, err := os.ReadFile(args[1])
		if err != nil {
			return nil, fmt.Errorf("cannot read the file: %w", err)
		}
		if err := notEmpty(cmd, "replace-scope"); err != nil {
			return nil, err
		}

		file.Kind = args[0]
		file.Source = csvfile.Source{Name: args[1], Data: data}
		return s.admin.Import(cmd.Context(), actor(), file, how)
	})

	cmd.Flags().StringVar(&file.Application, "application", "", "the `name` of the application, for rows that have none")
	cmd.Flags().StringVar(&file.ReplaceScope, "replace-scope", "",
		"make the permits on this `scope` and below it exactly the file's")
	return cmd
}

// notEmpty refuses flags that are given without a value. That catches an unset shell variable,
// which would otherwise mean all scopes or for ever.
func notEmpty(cmd *cobra.Command, flags ...string) error {
	for _, name := range flags {
		if flag := cmd.Flags().Lookup(name); flag != nil && flag.Changed && flag.Value.String() == "" {
			return errors.New("--" + name + " is empty; give it a value, or leave it out")
		}
	}
	return nil
}

// A permitChanger is the part of a command that acts on one permit.
type permitChanger func(cmd *cobra.Command, s *services, permit policy.Permit, how admin.Options) (*admin.Result, error)

// onPermit makes a command whose arguments and flags fill in one permit.
func (o *options) onPermit(name, short string, permit *policy.Permit, change permitChanger) *cobra.Command {
	cmd := o.changes(&cobra.Command{
		Use:     name + " APPLICATION PRINCIPAL --role NAME|--privilege NAME",
		Short:   short,
		Example: "  postern " + name + " media user:bob --role student --scope 2026F/CISC181/010",
		Args:    arguments(2, 2),
	}, func(cmd *cobra.Command, s *services, args []string, how admin.Options) (*admin.Result, error) {
		if err := notEmpty(cmd, "scope", "until"); err != nil {
			return nil, err
		}

		permit.Application = args[0]
		permit.Principal = args[1]
		return change(cmd, s, *permit, how)
	})

	cmd.Flags().StringVar(&permit.Role, "role", "", "the role's `name`")
	cmd.Flags().StringVar(&permit.Privilege, "privilege", "", "the privilege's `name`")
	cmd.Flags().StringVar(&permit.Scope, "scope", "", "the `scope` (default: all)")
	return cmd
}

func (o *options) grantCommand() *cobra.Command {
	var permit policy.Permit
	cmd := o.onPermit("grant", "Grant a permit, unless it is there", &permit, grant)
	cmd.Flags().StringVar(&permit.Until, "until", "", "its last `day` (UTC), or a time")
	return cmd
}

func grant(cmd *cobra.Command, s *services, permit policy.Permit, how admin.Options) (*admin.Result, error) {
	result, err := s.admin.AddPermit(cmd.Context(), actor(), permit, how)
	if control.IsKind(err, control.Conflict) { // it is there already
		return &admin.Result{Changes: []admin.Change{}, Warnings: []string{}}, nil
	}
	return result, err
}

func (o *options) revokeCommand() *cobra.Command {
	return o.onPermit("revoke", "Revoke a permit", &policy.Permit{}, revoke)
}

func revoke(cmd *cobra.Command, s *services, permit policy.Permit, how admin.Options) (*admin.Result, error) {
	return s.admin.Revoke(cmd.Context(), actor(), permit, how)
}

func (o *options) scopeCommand() *cobra.Command {
	return commandGroup("scope", "Act on a whole scope", o.changes(&cobra.Command{
		Use:     "rm APPLICATION SCOPE",
		Short:   "Remove every permit and label on a scope and below it",
		Example: "  postern scope rm media 2026F --dry-run",
		Args:    arguments(2, 2),
	}, func(cmd *cobra.Command, s *services, args []string, how admin.Options) (*admin.Result, error) {
		return s.admin.RetireScope(cmd.Context(), actor(), args[0], args[1], how)
	}))
}
