package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
)

// manualCommand writes postern(1) for the package, from the commands' own help.
func manualCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "manual",
		Hidden: true,
		Args:   arguments(0, 0),
		Run:    func(cmd *cobra.Command, _ []string) { writeManual(cmd.OutOrStdout(), cmd.Root()) },
	}
}

func writeManual(w io.Writer, root *cobra.Command) {
	fmt.Fprintf(w, ".TH POSTERN 1 \"\" \"Postern %s\"\n", version())
	fmt.Fprint(w, ".SH NAME\npostern \\- decide, for a reverse proxy, whether each request may pass\n")
	fmt.Fprint(w, ".SH SYNOPSIS\n.B postern\n.I command\n[\\fIflags\\fR]\n")
	fmt.Fprintf(w, ".SH OPTIONS\n.nf\n%s\n.fi\n", roff(root.PersistentFlags().FlagUsagesWrapped(72)))

	fmt.Fprint(w, ".SH COMMANDS\n")
	writeCommands(w, root)

	fmt.Fprint(w, ".SH FILES\n")
	fmt.Fprint(w, ".TP\n.I /etc/postern/postern.yaml\nThe settings. Each also has a POSTERN_ variable.\n")
	fmt.Fprint(w, ".TP\n.I /usr/share/doc/postern/\nThe manual, and the files for each proxy.\n")
}

func writeCommands(w io.Writer, parent *cobra.Command) {
	for _, cmd := range parent.Commands() {
		if cmd.HasSubCommands() {
			writeCommands(w, cmd)
			continue
		}
		if !cmd.IsAvailableCommand() {
			continue
		}

		fmt.Fprintf(w, ".SS %s\n%s.\n%s\n", roff(parent.CommandPath()+" "+cmd.Use), roff(cmd.Short), roff(cmd.Long))
		if cmd.LocalFlags().HasFlags() {
			fmt.Fprintf(w, ".nf\n%s\n.fi\n", roff(cmd.LocalFlags().FlagUsagesWrapped(72)))
		}
	}
}

// roff escapes a text, so that none of it is taken for markup.
func roff(text string) string {
	return `\&` + strings.NewReplacer(`\`, `\e`, "-", `\-`, "\n", "\n\\&").Replace(strings.TrimRight(text, "\n"))
}
