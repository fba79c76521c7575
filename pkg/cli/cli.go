// Package cli is the postern command.
package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"os/user"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/postern/postern/pkg/internal/config"
	"github.com/postern/postern/pkg/internal/control"
)

// Main runs the command that os.Args names, and returns its exit status.
func Main() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once

	if err := newRoot().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "postern:", err)
		return 1
	}
	return 0
}

// options holds the flags that commands share.
type options struct {
	configPath string
	json       bool
	loaded     *config.Config // by open
}

func newRoot() *cobra.Command {
	o := &options{}
	root := &cobra.Command{
		Use:           "postern",
		Short:         "Postern tells a reverse proxy whether each request may pass",
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}

	root.PersistentFlags().StringVar(&o.configPath, "config", "",
		"the config `file` (default: $POSTERN_CONFIG, ./postern.yaml or /etc/postern/postern.yaml)")
	root.SetFlagErrorFunc(usageError)

	root.AddCommand(
		demoCommand(), o.initCommand(), o.doctorCommand(), o.serveCommand(), o.healthCommand(), o.versionCommand(),
		o.policyCommand(), o.explainCommand(), o.tokenCommand(), o.userCommand(), o.auditCommand(),
		o.importCommand(), o.grantCommand(), o.revokeCommand(), o.scopeCommand(), o.probeCommand(), manualCommand(),
		o.applicationCommand(),
	)
	return root
}

func usageError(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w\nusage: %s (see --help)", err, cmd.UseLine())
}

// arguments demands between least and most of them.
func arguments(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < least:
			return usageError(cmd, errors.New("an argument is missing"))
		case len(args) > most:
			return usageError(cmd, fmt.Errorf("unexpected argument %q", args[most]))
		}
		return nil
	}
}

// commandGroup puts commands under a word. Unlike cobra's default, it fails on a misspelt one.
func commandGroup(name, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{
		Use:   name + " COMMAND",
		Short: short,
		Args:  arguments(0, 0),
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(commands...)
	return cmd
}

// printsData gives a command the --json flag.
func (o *options) printsData(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().BoolVar(&o.json, "json", false, "print JSON")
	return cmd
}

// print writes data as JSON if asked to, and otherwise calls text.
func (o *options) print(cmd *cobra.Command, data any, text func(io.Writer)) error {
	if !o.json {
		text(cmd.OutOrStdout())
		return nil
	}

	encoder := json.NewEncoder(cmd.OutOrStdout())
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(data)
}

func (o *options) settings() (*config.Config, error) { return config.Load(o.configPath, os.Environ()) }

// actor names whoever runs the command, for the history.
func actor() control.Actor {
	if name := os.Getenv("SUDO_USER"); name != "" {
		return control.Operator("cli:" + name)
	}
	if current, err := user.Current(); err == nil {
		return control.Operator("cli:" + current.Username)
	}
	return control.Operator("cli")
}

func newLogger(w io.Writer, settings *config.Config) *slog.Logger {
	options := &slog.HandlerOptions{Level: settings.LogLevel}
	if settings.LogFormat == "text" {
		return slog.New(slog.NewTextHandler(w, options))
	}
	return slog.New(slog.NewJSONHandler(w, options))
}
