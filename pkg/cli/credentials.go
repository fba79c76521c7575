package cli

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/postern/postern/pkg/internal/config"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/credentials"
	"github.com/postern/postern/pkg/internal/store"
	"github.com/postern/postern/pkg/internal/token"
)

func (o *options) tokenCommand() *cobra.Command {
	return commandGroup("token", "Make, list and revoke tokens",
		o.createTokenCommand(), o.listTokensCommand(), o.revokeTokenCommand())
}

func (o *options) revokeTokenCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "revoke ID",
		Short: "Revoke a token",
		Args:  arguments(1, 1),
		RunE: o.modify(func(cmd *cobra.Command, s *services, args []string) error {
			if err := s.credentials.RevokeToken(cmd.Context(), actor(), args[0]); err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Revoked the token %s.\n", args[0])
			return nil
		}),
	}
}

func (o *options) createTokenCommand() *cobra.Command {
	var request credentials.TokenRequest
	var user, expires string

	cmd := o.printsData(&cobra.Command{
		Use:   "create --application NAME [--user NAME]",
		Short: "Make a token, and print it this once",
		Long: "With --user, makes a personal token that opens the named applications as that person.\n" +
			"Without, makes an application's own token, with which it asks the API about its permits.",
		Args: arguments(0, 0),
		RunE: o.modify(func(cmd *cobra.Command, s *services, _ []string) error {
			var err error
			request.Lifetime, err = parseLifetime(expires)
			if err != nil {
				return err
			}

			if cmd.Flags().Changed("user") {
				request.Owner, err = control.Person(cmd.Context(), s.directory, user)
				if err != nil {
					return err
				}
			}
			return o.createToken(cmd, s, request)
		}),
	})

	cmd.Flags().StringSliceVar(&request.Applications, "application", nil, "the `names` of the applications that it is for")
	cmd.Flags().StringVar(&user, "user", "", "the `name` of the person whom it stands for")
	cmd.Flags().StringVar(&request.Label, "label", "", "`text` to know it by")
	cmd.Flags().StringVar(&expires, "expires", "",
		"its lifetime, a `duration` such as 30d (default: 90d for a person, never for an application)")
	return cmd
}

// parseLifetime reads --expires. Without the flag the result is zero, which stands for the default.
func parseLifetime(expires string) (time.Duration, error) {
	if expires == "" {
		return 0, nil
	}

	lifetime, err := config.ParseDuration(expires)
	if err != nil {
		return 0, fmt.Errorf("--expires: %w", err)
	}
	if lifetime == 0 {
		return -1, nil // which is refused: a zero that was typed must not mean the default
	}
	return lifetime, nil
}

func (o *options) createToken(cmd *cobra.Command, s *services, request credentials.TokenRequest) error {
	created, err := s.credentials.CreateToken(cmd.Context(), actor(), request)
	if err != nil {
		return err
	}

	return o.print(cmd, created, func(w io.Writer) {
		fmt.Fprintf(cmd.ErrOrStderr(), "Made the token %s, of %s, expiring %s. It is not shown again.\n",
			created.ID, ownerOf(created.Token), expiryOf(created.Token))
		fmt.Fprintln(w, created.Secret)
	})
}

func (o *options) listTokensCommand() *cobra.Command {
	var user string
	cmd := o.printsData(&cobra.Command{
		Use:   "list",
		Short: "List tokens, without their secrets",
		Args:  arguments(0, 0),
		RunE: o.inspect(func(cmd *cobra.Command, s *services, _ []string) error {
			tokens, err := s.credentials.AllTokens(cmd.Context(), actor(), user, store.Selection{})
			if err != nil {
				return err
			}
			return o.print(cmd, tokens.Items, func(w io.Writer) { printTokens(w, tokens.Items) })
		}),
	})
	cmd.Flags().StringVar(&user, "user", "", "only those of the person of this `name`")
	return cmd
}

func printTokens(w io.Writer, tokens []token.Token) {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "ID\tOWNER\tAPPLICATIONS\tEXPIRES\tLABEL")
	for _, t := range tokens {
		applications := strings.Join(t.Applications, ",")
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", t.ID, ownerOf(t), applications, expiryOf(t), printable(t.Label))
	}
	_ = table.Flush()
}

func ownerOf(t token.Token) string { return printable(cmp.Or(t.User, "the application")) }

func expiryOf(t token.Token) string {
	if t.Expires.IsZero() {
		return "never"
	}
	return t.Expires.Format(time.DateOnly)
}

func (o *options) userCommand() *cobra.Command {
	return commandGroup("user", "Act on one person", o.printsData(&cobra.Command{
		Use:   "revoke NAME",
		Short: "End a person's sign-ins and tokens, and forget all that is cached about them",
		Long: "Reaches every instance within a second. It also lifts the person's throttle.\n" +
			"They can sign in again, unless the directory has disabled the account; with Kerberos, after a new kinit.",
		Args: arguments(1, 1),
		RunE: o.modify(func(cmd *cobra.Command, s *services, args []string) error {
			done, err := s.credentials.RevokeUser(cmd.Context(), actor(), args[0])
			if err != nil {
				return err
			}

			// A ticket tells its age in whole seconds, so one from this second would count as older.
			if o.loaded.Kerberos.Keytab != "" {
				time.Sleep(time.Until(time.Now().Truncate(time.Second).Add(time.Second)))
			}

			return o.print(cmd, done, func(w io.Writer) {
				if done.Warning != "" {
					fmt.Fprintln(w, "warning:", done.Warning)
				}
				fmt.Fprintf(w, "Revoked the sign-ins, cached passwords and %d tokens of %s.\n", done.Tokens, printable(done.User))
			})
		}),
	}))
}
