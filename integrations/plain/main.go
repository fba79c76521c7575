// Plain reports Go code that is compressed rather than written out. It holds
// the rules of docs/architecture.md for which golangci-lint has no linter.
//
// Usage:
//
//	go run ./integrations/plain FOLDER...
package main

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

func main() {
	failed := false
	for _, root := range os.Args[1:] {
		findings, err := inspectTree(root)
		if err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(2)
		}

		for _, finding := range findings {
			fmt.Println(finding)
			failed = true
		}
	}

	if failed {
		os.Exit(1)
	}
}

// inspectTree returns the findings in a Go file, or in all those below a folder.
func inspectTree(root string) ([]string, error) {
	var findings []string
	err := filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".go" {
			return err
		}

		source, err := os.ReadFile(path) //nolint:gosec // the project's own files
		if err != nil {
			return err
		}

		found, err := inspectSource(path, source)
		findings = append(findings, found...)
		return err
	})
	return findings, err
}
