// Postern decides, for a reverse proxy, whether each request may pass.
package main

import (
	"os"

	"github.com/postern/postern/pkg/cli"
)

func main() { os.Exit(cli.Main()) }
