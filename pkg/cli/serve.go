package cli

import (
	"github.com/spf13/cobra"

	"github.com/postern/postern/pkg/internal/config"
	"github.com/postern/postern/pkg/internal/demo"
	"github.com/postern/postern/pkg/internal/server"
)

func (o *options) serveCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "serve",
		Short: "Answer proxies until SIGTERM",
		Args:  arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			settings, err := o.settings()
			if err != nil {
				return err
			}
			s, err := server.Listen(cmd.Context(), settings, newLogger(cmd.ErrOrStderr(), settings))
			if err != nil {
				return err
			}
			return s.Serve(cmd.Context())
		},
	}
}

func demoCommand() *cobra.Command {
	settings := config.Default()
	settings.LogFormat = "text"
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run with a sample directory, policy and sites; nothing else is needed",
		Args:  arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return demo.Run(cmd.Context(), settings.Listen, cmd.OutOrStdout(), newLogger(cmd.ErrOrStderr(), settings))
		},
	}
	cmd.Flags().StringVar(&settings.Listen, "listen", settings.Listen, "the loopback `address` of the decision endpoints")
	return cmd
}
