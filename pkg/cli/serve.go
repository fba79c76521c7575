package cli

import (
	"context"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/postern/postern/pkg/internal/config"
	"github.com/postern/postern/pkg/internal/demo"
	"github.com/postern/postern/pkg/internal/server"
	"github.com/postern/postern/pkg/internal/store"
)

func (o *options) serveCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "serve",
		Short: "Answer proxies until SIGTERM; SIGHUP reloads secrets, certificates and the keytab",
		Args:  arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			hangups := make(chan os.Signal, 1)
			signal.Notify(hangups, syscall.SIGHUP) // first, since one during a long start would end the process
			defer signal.Stop(hangups)

			settings, err := o.settings()
			if err != nil {
				return err
			}

			if err := o.logStart(cmd.ErrOrStderr(), settings); err != nil {
				return err
			}

			s, err := server.Listen(cmd.Context(), settings, newLogger(cmd.ErrOrStderr(), settings))
			if err != nil {
				return err
			}

			s.WarnOfSharedHost()
			go o.reloadAt(cmd.Context(), hangups, s)

			return s.Serve(cmd.Context())
		},
	}
}

// reloadAt reloads a server at each signal, until ctx ends.
func (o *options) reloadAt(ctx context.Context, signals <-chan os.Signal, s *server.Server) {
	for {
		select {
		case <-signals:
			s.Reload(ctx, o.settings)
		case <-ctx.Done():
			return
		}
	}
}

// logStart names the config file and the database, whatever log.level says:
// it is what the other commands' output is compared with.
func (o *options) logStart(w io.Writer, settings *config.Config) error {
	db, err := store.Open(settings.Database)
	if err != nil {
		return err
	}
	defer db.Close()

	verbose := *settings
	verbose.LogLevel = slog.LevelInfo
	log := newLogger(w, &verbose)

	source := o.source()
	log.Info("starting", "config", source.DescribeFile(), "database", source.DescribeDatabase(db.Name()))

	if source.Hidden != "" {
		log.Warn("the current folder's config file is used instead of the system's", "ignored", source.Hidden)
	}

	return nil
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
