package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
)

// manualCommand writes postern(1) for the package, from the commands' own help.
func manualCommand() *cobra.Command {
	return &cobra.Command{Use: "manual", Hidden: true, Args: arguments(0, 0), Run: func(cmd *cobra.Command, _ []string) {
		w, root := cmd.OutOrStdout(), cmd.Root()
		fmt.Fprintf(w, ".TH POSTERN 1 \"\" \"Postern %s\"\n.SH NAME\npostern \\- decide, for a reverse proxy, whether each request may pass\n", version())
		fmt.Fprintf(w, ".SH SYNOPSIS\n.B postern\n.I command\n[\\fIflags\\fR]\n.SH OPTIONS\n.nf\n%s\n.fi\n.SH COMMANDS\n", roff(root.PersistentFlags().FlagUsagesWrapped(72)))
		describe(w, root)
		fmt.Fprint(w, ".SH FILES\n.TP\n.I /etc/postern/postern.yaml\nThe settings. Each also has a POSTERN_ variable.\n",
			".TP\n.I /usr/share/doc/postern/\nThe manual, and the files for each proxy.\n")
	}}
}

func describe(w io.Writer, parent *cobra.Command) {
	for _, cmd := range parent.Commands() {
		if cmd.HasSubCommands() {
			describe(w, cmd)
		} else if cmd.IsAvailableCommand() {
			fmt.Fprintf(w, ".SS %s\n%s.\n%s\n", roff(parent.CommandPath()+" "+cmd.Use), roff(cmd.Short), roff(cmd.Long))
			if cmd.LocalFlags().HasFlags() {
				fmt.Fprintf(w, ".nf\n%s\n.fi\n", roff(cmd.LocalFlags().FlagUsagesWrapped(72)))
			}
		}
	}
}

func roff(text string) string {
	return `\&` + strings.NewReplacer(`\`, `\e`, "-", `\-`, "\n", "\n\\&").Replace(strings.TrimRight(text, "\n"))
}
