package config

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// localPath is tried first when no file is named.
const localPath = "postern.yaml"

// systemPath is tried next. It is a variable so that tests can move it.
var systemPath = "/etc/postern/postern.yaml"

// A Source says how Load chooses the config file and the database, so that a
// command can tell someone who may have meant another.
type Source struct {
	// File is the config file's absolute path; empty if there is none.
	File string
	// Hidden is the system's config file, if one in the current folder took its place unasked.
	Hidden string
	// DatabaseVariable is the variable that chose the database, if one did.
	DatabaseVariable string
}

// SourceOf says what Load would choose, given the same arguments.
func SourceOf(path string, environ []string) Source {
	variables := variablesIn(environ)
	named := cmp.Or(path, variables[fileVariable])

	source := Source{File: absolute(locate(named))}
	if named == "" && source.File != "" {
		source.Hidden = HiddenBy(source.File)
	}

	for _, name := range []string{variablePrefix + "DATABASE", variablePrefix + "DATABASE_FILE"} {
		if variables[name] != "" {
			source.DatabaseVariable = name
		}
	}

	return source
}

// locate returns the named file, or else the first of the usual ones, or else "".
func locate(named string) string {
	switch {
	case named != "":
		return named
	case mayExist(localPath):
		return localPath
	case mayExist(systemPath):
		return systemPath
	default:
		return ""
	}
}

// mayExist reports whether a file is not known to be absent. A file in a folder that
// cannot be read may exist, and passing over it would choose another database.
func mayExist(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, os.ErrNotExist)
}

// HiddenBy returns the system's config file if commands that are run in the
// folder of path would read path instead, and otherwise "".
func HiddenBy(path string) string {
	if filepath.Base(path) != localPath || !mayExist(systemPath) {
		return ""
	}

	local, localErr := os.Stat(path)
	system, systemErr := os.Stat(systemPath)
	if localErr == nil && systemErr == nil && os.SameFile(local, system) {
		return ""
	}

	return systemPath
}

// DescribeFile returns the file's path, or says that none was found and where Postern looked.
func (s Source) DescribeFile() string {
	if s.File == "" {
		return fmt.Sprintf("none found (no ./%s or %s)", localPath, systemPath)
	}

	return s.File
}

// DescribeDatabase adds to a database's name the variable that chose it.
func (s Source) DescribeDatabase(name string) string {
	if s.DatabaseVariable == "" {
		return name
	}

	return fmt.Sprintf("%s (set by %s)", name, s.DatabaseVariable)
}

// Warning says that the current folder made a choice that the server may not share. It is empty otherwise.
func (s Source) Warning() string {
	switch {
	case s.Hidden != "":
		return fmt.Sprintf("the current folder's %s is used instead of %s; if your server uses that one, give --config %[2]s",
			localPath, s.Hidden)
	case s.File == "" && s.DatabaseVariable == "":
		return "with no config file, the database is the one in the current folder; if your server uses another, " + s.Cure()
	default:
		return ""
	}
}

// Cure says how to reach the server's database if this one is not it.
func (s Source) Cure() string {
	switch {
	case s.DatabaseVariable != "":
		return fmt.Sprintf("correct or unset %s, which overrides any config file", s.DatabaseVariable)
	case s.Hidden != "":
		return "give --config " + s.Hidden
	default:
		return "name the server's config file with --config, or its database with " + variablePrefix + "DATABASE"
	}
}

// absolute makes a path absolute, unless it is empty or the current folder is unknown.
func absolute(path string) string {
	full, err := filepath.Abs(path)
	if path == "" || err != nil {
		return path
	}

	return full
}
