package cli

import (
	"fmt"
	"io"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"
)

// release is set by the linker in a packaged build.
var release string

func version() string {
	if info, ok := debug.ReadBuildInfo(); release == "" && ok && strings.HasPrefix(info.Main.Version, "v") {
		return info.Main.Version
	} else if release == "" {
		return "devel"
	}
	return release
}

func (o *options) versionCommand() *cobra.Command {
	return o.printsData(&cobra.Command{
		Use:   "version",
		Short: "Print the version",
		Args:  arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			return o.print(cmd, map[string]string{"version": version()}, func(w io.Writer) { fmt.Fprintln(w, "postern", version()) })
		},
	})
}
